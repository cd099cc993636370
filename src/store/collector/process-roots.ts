// What running processes execute, map, hold open or have in their environment.
import { existsSync, readdirSync, readFileSync, readlinkSync, realpathSync } from "node:fs";
import { basename } from "node:path";
import type { Context } from "../../system/context.ts";
import { errnoOf } from "../../system/errors.ts";
import { findProgram, runProgramSync } from "../../system/process/processes.ts";
import type { Layout } from "../local/layout.ts";
import type { Root } from "../store.ts";

/** The process has ended, or is another user's. */
const outOfReach = new Set(["ENOENT", "ESRCH", "EACCES", "EPERM", "EINVAL"]);
const kernelPrograms = ["/proc/sys/kernel/modprobe", "/proc/sys/kernel/poweroff_cmd"];

/** The paths need not be valid. */
export function findProcessRoots(layout: Layout, context: Context): Root[] {
  // The kernel names files with every symlink resolved.
  const folders = [layout.directory.path, layout.objects, realpathSync(layout.objects)];
  const anyFolder = folders.map((folder) => folder.replace(/[^\w/]/g, "\\$&")).join("|");
  const mention = new RegExp(`(?:${anyFolder})/[\\da-z]{32}-[\\w+.?=-]+`, "g");
  const roots: Root[] = [];
  for (const [holder, text] of existsSync("/proc/self/maps") ? procEntries() : lsofEntries(context)) {
    for (const file of new Set(text?.match(mention))) {
      const path = layout.directory.tryParse(`${layout.directory.path}/${basename(file)}`);
      if (path) roots.push({ holder, path });
    }
  }
  return roots;
}

type Entry = readonly [holder: string, text: string | undefined];

function* procEntries(): Generator<Entry> {
  const contents = (file: string): Entry => [file, attempt(() => readFileSync(file, "utf8"))];
  const target = (link: string): Entry => [link, attempt(() => readlinkSync(link))];
  for (const id of readdirSync("/proc").filter((name) => /^\d+$/.test(name))) {
    const descriptors = attempt(() => readdirSync(`/proc/${id}/fd`)) ?? [];
    for (const name of ["exe", "cwd", ...descriptors.map((fd) => `fd/${fd}`)])
      yield target(`/proc/${id}/${name}`);
    yield contents(`/proc/${id}/maps`);
    yield contents(`/proc/${id}/environ`);
  }
  yield* kernelPrograms.map(contents);
}

function* lsofEntries(context: Context): Generator<Entry> {
  const lsof = findProgram("lsof", `${context.env.PATH}:/usr/sbin`);
  if (lsof) yield ["{lsof}", runProgramSync(lsof, ["-n", "-w", "-F", "n"], context).stdout.toString()];
  else context.events.warn("cannot see which paths running programs use, as there is neither /proc nor lsof");
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (outOfReach.has(errnoOf(error) ?? "")) return undefined;
    throw error;
  }
}
