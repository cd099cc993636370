// Puts a sandbox's file system together in the current mount namespace.
import { chmodSync, lstatSync, mkdirSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { toFirnError } from "../../system/errors.ts";
import type { SandboxEntry } from "../supervisor/protocol.ts";
import * as linux from "./system-calls.ts";

/** Mounts the entries on `root` and makes it the root. Of two entries with one path, the later counts. */
export function enterRoot(root: string, entries: readonly SandboxEntry[]): void {
  linux.mount("none", root, "tmpfs", linux.MS_NOSUID, "mode=0755");
  const byPath = new Map(entries.map((entry) => [entry.path, asSymlinkIfOne(entry)]));
  // Parents come first. Symlinks come last, so that nothing is created through one, on the host.
  const rank = (entry: SandboxEntry): string => `${entry.kind === "symlink" ? 1 : 0}${entry.path}`;
  for (const entry of [...byPath.values()].sort((a, b) => (rank(a) < rank(b) ? -1 : 1))) {
    try {
      create(entry, root + entry.path);
    } catch (error) {
      throw toFirnError(error, `put '${entry.path}' into the sandbox`);
    }
  }
  if (!byPath.has("/etc")) chmodSync(`${root}/etc`, 0o555);
  chmodSync(root, 0o555);

  process.chdir(root);
  linux.pivotRoot(".", ".");
  linux.umount2(".", linux.MNT_DETACH);
}

/** A symlink cannot be mounted, so it is copied. */
function asSymlinkIfOne(entry: SandboxEntry): SandboxEntry {
  if (entry.kind !== "host" || !lstatSync(entry.source).isSymbolicLink()) return entry;
  return { kind: "symlink", path: entry.path, target: readlinkSync(entry.source) };
}

function create(entry: SandboxEntry, place: string): void {
  mkdirSync(dirname(place), { recursive: true });
  // It exists already if it is below a folder of the host, which must not be changed.
  const taken = lstatSync(place, { throwIfNoEntry: false }) !== undefined;
  switch (entry.kind) {
    case "file":
      if (!taken) writeFileSync(place, entry.contents, { mode: entry.mode });
      return;
    case "symlink":
      if (!taken) symlinkSync(entry.target, place);
      return;
    case "file-system":
      if (!taken) mkdirSync(place);
      linux.mount("none", place, entry.type, linux.MS_NOSUID, entry.options);
      return;
    case "host":
      if (!taken) createMountPoint(place, entry.source);
      linux.mount(entry.source, place, null, linux.MS_BIND | linux.MS_REC, null);
      if (!entry.writable) makeReadOnly(place);
  }
}

function createMountPoint(place: string, source: string): void {
  if (lstatSync(source).isDirectory()) mkdirSync(place);
  else writeFileSync(place, "");
}

const statvfsResult = Buffer.alloc(256);
const statvfsFlagsOffset = 72;

function makeReadOnly(mountPoint: string): void {
  // In a user namespace, a remount must repeat the restrictions that the host has set.
  linux.statvfs(mountPoint, statvfsResult);
  const restrictions = linux.MS_NOSUID | linux.MS_NODEV | linux.MS_NOEXEC;
  const locked = statvfsResult.readUInt32LE(statvfsFlagsOffset) & restrictions;
  linux.mount(null, mountPoint, null, linux.MS_REMOUNT | linux.MS_BIND | linux.MS_RDONLY | locked, null);
}
