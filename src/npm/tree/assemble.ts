// An npm package is two store objects: its modules as npm would lay them out, which refer to nothing,
// and its programs, which refer to the modules and to Node. A new Node thus shares the modules.
import { chmodSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { StorePath } from "../../formats/store-path.ts";
import { addPath } from "../../store/files/add.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import type { Progress } from "../../system/events.ts";
import { listOf } from "../../system/text/suggestions.ts";
import { NpmClient } from "../client.ts";
import { folderOf, type LockedTree, selectForSystem, specOf } from "./locked-tree.ts";
import {
  declaredPrograms,
  insidePackage,
  isFile,
  kindOfProgram,
  launcherScript,
  noProgram,
  type Programs,
} from "./programs.ts";
import { fetchTarballs, parseIntegrity, unpackTarball } from "./tarballs.ts";
import type { Recipe } from "./recipe.ts";

/** Downloads, checks and unpacks a recipe's tarballs, and adds the result to the store. */
export function assemble(recipe: Recipe, store: Store, context: Context): Promise<StorePath> {
  const packages = selectForSystem(recipe.packages, recipe.system);
  const main = folderOf(recipe.package);
  const locked = packages[main];
  if (!locked) {
    const message = `the npm lock of '${recipe.pname}' has no package '${recipe.package}' for ${recipe.system}`;
    throw new FirnError("package-not-found", message);
  }
  const subject = specOf(main, locked);
  const name = `${recipe.pname}-${locked.version}`;
  warnOfScripts(packages, context);

  return context.events.during({ kind: "task", text: `fetching ${subject} from npm` }, (progress) =>
    NpmClient.use(context, async (npm) => {
      const modulesFolder = makeObject(join(npm.folder, "modules"));
      await unpackAll(npm, packages, join(modulesFolder, "lib"), subject, progress, context);
      const packageFolder = join(modulesFolder, "lib", main);
      const programs = choosePrograms(recipe, packageFolder, subject);
      const { path: modules } = await addPath(store, modulesFolder, { name: `${name}-modules` });

      const programsFolder = makeObject(join(npm.folder, "programs"));
      const references = new Set([modules]);
      mkdirSync(join(programsFolder, "bin"));
      for (const [program, file] of Object.entries(programs)) {
        const [link, target] = [join(programsFolder, "bin", program), `${modules}/lib/${main}/${file}`];
        const kind = kindOfProgram(join(packageFolder, file));
        if (kind.kind === "native") {
          symlinkSync(`../../${target}`, link);
          continue;
        }
        if (recipe.node) references.add(recipe.node);
        else if (kind.kind === "javascript") throw needsNode(program, subject);
        writeFileSync(link, launcherScript(target, kind, recipe.node, store.directory.path));
        chmodSync(link, 0o755);
      }
      return (await addPath(store, programsFolder, { name, references })).path;
    }),
  );
}

/** The marker says that an object's programs run from wherever the store is, with no namespace. */
function makeObject(folder: string): string {
  mkdirSync(join(folder, "nix-support"), { recursive: true });
  writeFileSync(join(folder, "nix-support/relocatable"), "");
  return folder;
}

async function unpackAll(
  npm: NpmClient,
  packages: LockedTree,
  destination: string,
  subject: string,
  progress: Progress,
  context: Context,
): Promise<void> {
  const tarballs = Object.entries(packages).map(([folder, locked]) => ({
    folder: join(destination, folder),
    spec: specOf(folder, locked),
    hash: parseIntegrity(locked.integrity),
  }));
  const files = await fetchTarballs(npm, tarballs, subject);
  for (const [index, { folder, spec }] of tarballs.entries()) {
    // Unpacking is synchronous, which is quickest; this lets signals and the progress display through.
    await setImmediate(undefined, { signal: context.signal });
    await unpackTarball(files[index]!, folder, spec);
    for (const file of Object.values(declaredPrograms(folder))) chmodSync(join(folder, file), 0o755);
    progress.advance(index + 1, tarballs.length);
  }
}

function choosePrograms(recipe: Recipe, packageFolder: string, subject: string): Programs {
  const programs = Object.entries(recipe.programs ?? declaredPrograms(packageFolder));
  if (programs.length === 0) throw noProgram(subject);
  return Object.fromEntries(
    programs.map(([program, given]) => {
      const file = insidePackage(given);
      if (!/^[^./][^/]*$/.test(program) || !isFile(join(packageFolder, file)))
        throw new FirnError(
          "no-program",
          `the npm package ${subject} has no file '${given}' to run as '${program}'`,
        );
      chmodSync(join(packageFolder, file), 0o755);
      return [program, file];
    }),
  );
}

function needsNode(program: string, subject: string): FirnError {
  return new FirnError(
    "no-program",
    `the program '${program}' of ${subject} needs Node, and was given none`,
    {
      hint: "remove 'node = null'",
    },
  );
}

function warnOfScripts(packages: LockedTree, { events }: Context): void {
  const specs = Object.entries(packages).flatMap(([folder, locked]) =>
    locked.hasInstallScript ? [specOf(folder, locked)] : [],
  );
  if (specs.length === 0) return;
  events.warn(
    `the install script of ${listOf([...new Set(specs)])} was not run`,
    "Firn never runs install scripts; most packages work without theirs",
  );
}
