// The first step of every layout: a recipe's tarballs, unpacked into the folders that npm would give them.
import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { extract } from "tar";
import type { Context } from "../../system/context.ts";
import { errnoOf, FirnError, toFirnError } from "../../system/errors.ts";
import { NpmClient } from "../run-npm.ts";
import { packageNameOf, specOf } from "./locked-tree.ts";
import { presentPrograms } from "./find-programs.ts";
import type { SelectedRecipe } from "./recipe.ts";
import { fetchTarballs, parseIntegrity } from "./download-tarballs.ts";

/** Gives `work` a temporary folder whose `lib` has the packages. */
export function withModules<T>(
  { packages, subject }: SelectedRecipe,
  context: Context,
  work: (folder: string) => Promise<T>,
): Promise<T> {
  const entries = Object.entries(packages);
  const tarballs = entries.map(([folder, locked]) => ({
    name: packageNameOf(folder, locked),
    version: locked.version,
    hash: parseIntegrity(locked.integrity),
  }));
  return context.events.during({ kind: "task", text: `downloading ${subject} from npm` }, (progress) =>
    NpmClient.use(context, async (npm) => {
      const files = await fetchTarballs(npm, tarballs, subject, context);
      const modules = makeObject(join(npm.folder, "modules"));
      for (const [index, [place, locked]] of entries.entries()) {
        // Unpacking is synchronous, which is quickest; this lets signals and the progress display through.
        await setImmediate(undefined, { signal: context.signal });
        const folder = join(modules, "lib", place);
        unpackTarball(files[index]!, folder, specOf(place, locked));
        for (const file of Object.values(presentPrograms(folder))) chmodSync(join(folder, file), 0o755);
        progress.advance(index + 1, entries.length);
      }
      return work(modules);
    }),
  );
}

/** The marker says that an object's programs run from wherever the store is, with no namespace. */
function makeObject(folder: string): string {
  mkdirSync(join(folder, "nix-support"), { recursive: true });
  writeFileSync(join(folder, "nix-support/relocatable"), "");
  return folder;
}

/** Unpacks as npm does: the first folder is dropped, whatever its name, and so is all but plain files. */
function unpackTarball(file: string, destination: string, spec: string): void {
  try {
    mkdirSync(destination, { recursive: true });
    extract({
      file,
      cwd: destination,
      strip: 1,
      sync: true,
      strict: true,
      preserveOwner: false,
      noMtime: true,
      filter(_path, entry) {
        entry.mode = (entry.mode ?? 0) & 0o111 ? 0o755 : 0o644;
        return "type" in entry && entry.type.endsWith("File");
      },
    });
  } catch (error) {
    if (errnoOf(error)?.startsWith("E")) throw toFirnError(error, `unpack the npm package ${spec}`);
    throw new FirnError(
      "invalid-archive",
      `cannot unpack the npm package ${spec}: ${(error as Error).message}`,
    );
  }
}
