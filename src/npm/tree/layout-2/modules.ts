// What is added to the unpacked tarballs, and what is then found in them.
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { npmGlobalPrefix } from "../../../profile/activation-shell-code.ts";
import type { Context } from "../../../system/context.ts";
import { FirnError } from "../../../system/errors.ts";
import { bundledPath } from "../../../system/installation.ts";
import { shellWord } from "../../../system/text/shell-quoting.ts";
import { listOf } from "../../../system/text/suggestions.ts";
import { folderOf, packageNameOf } from "../locked-tree.ts";
import {
  declaredPrograms,
  insidePackage,
  isFile,
  kindOfProgram,
  namedPrograms,
  noProgram,
  type ProgramKind,
  readPackageJson,
} from "../find-programs.ts";
import type { SelectedRecipe } from "../recipe.ts";
import { isPlaceholder, platformPackagesOf, replacePlaceholders } from "./placeholders.ts";

/** Paths are relative to the `lib` folder of the modules. */
export interface Contents {
  readonly programs: readonly Program[];
  /** A file for Node to load before each program. */
  readonly preload?: string;
}

export type Program = ProgramKind & {
  readonly name: string;
  readonly file: string;
  /** Its link in `.bin`. npx starts that, and some programs act on the name that they are started under. */
  readonly link: string;
};

const preloadFile = "firn-preload.cjs";

/** Does what npm would do after unpacking, and what can be done in place of install scripts. */
export function completeModules(folder: string, recipe: SelectedRecipe, { events }: Context): void {
  const lib = join(folder, "lib");
  const skipped = replaceScripts(lib, recipe);
  if (recipe.programs && !recipe.scripts)
    namedPrograms(recipe.programs, join(lib, folderOf(recipe.package)), recipe.subject);
  const programs = mainPrograms(lib, recipe);
  linkPrograms(lib, recipe, programs);
  for (const [name, file] of programs) moveGlobalFolder(name, lib, file);

  const usable = programs.filter(([, file]) => !isPlaceholder(join(lib, file)));
  if (usable.length === 0 && skipped.includes(recipe.package)) throw needsScript(recipe);
  if (skipped.length > 0) {
    events.warn(
      `the install script of ${listOf(skipped)} was not run`,
      `most packages work without theirs; to run it, add '--allow-scripts ${shellWord(skipped.join(","))}'`,
    );
  }
  const { plugIns = [] } = recipe;
  if (skipped.length > 0 || plugIns.length > 0) {
    const findable = plugIns.length > 0 ? [recipe.package, ...plugIns] : [];
    writeFileSync(join(lib, preloadFile), readFileSync(bundledPath("share/npm/preload-2.cjs")));
    writeFileSync(join(lib, "firn-preload.json"), JSON.stringify({ findable, skipped }));
  }
}

export function readContents(folder: string, recipe: SelectedRecipe): Contents {
  const lib = join(folder, "lib");
  const programs = mainPrograms(lib, recipe)
    .filter(([, file]) => isFile(join(lib, file)))
    .map(([name, file]) => ({
      ...kindOfProgram(join(lib, file)),
      name,
      file,
      link: `node_modules/.bin/${name}`,
    }));
  if (programs.length === 0) throw noProgram(recipe.subject);
  return { programs, preload: existsSync(join(lib, preloadFile)) ? preloadFile : undefined };
}

/** Gives the names of the packages whose scripts neither run nor have been made up for. */
function replaceScripts(lib: string, { packages, scripts }: SelectedRecipe): string[] {
  const skipped = new Set<string>();
  for (const [folder, locked] of Object.entries(packages)) {
    const name = packageNameOf(folder, locked);
    if (!hasInstallScript(join(lib, folder)) || scripts?.packages.includes(name)) continue;
    // Such a package's script only puts in place, or checks, what its platform package has brought.
    const platformFolders = platformPackagesOf(folder, packages, lib);
    if (platformFolders.length === 0 || !replacePlaceholders(join(lib, folder), platformFolders))
      skipped.add(name);
  }
  return [...skipped];
}

/** A lock's word on this is only as good as its registry, so the package itself is asked. */
function hasInstallScript(folder: string): boolean {
  const { scripts, gypfile } = readPackageJson(folder);
  const isDeclared = ["preinstall", "install", "postinstall"].some((event) => Object(scripts)[event]);
  return isDeclared || (gypfile !== false && isFile(join(folder, "binding.gyp")));
}

function mainPrograms(lib: string, { package: main, programs }: SelectedRecipe): [string, string][] {
  const own = programs ? Object.entries(programs) : declaredPrograms(join(lib, folderOf(main)));
  return own.map(([name, file]) => [basename(name), join(folderOf(main), insidePackage(file))]);
}

/** Of two programs with one name, the main package's wins, and then the first. */
function linkPrograms(lib: string, { packages }: SelectedRecipe, main: readonly [string, string][]): void {
  const links = new Map(main.map(([name, file]) => [`node_modules/.bin/${name}`, file]));
  for (const folder of Object.keys(packages)) {
    const bin = folder.replace(/(?<=node_modules\/)(@[^/]+\/)?[^/]+$/, ".bin");
    for (const [name, file] of declaredPrograms(join(lib, folder))) {
      if (!links.has(`${bin}/${name}`) && isFile(join(lib, folder, file)))
        links.set(`${bin}/${name}`, join(folder, file));
    }
  }
  for (const [link, file] of links) {
    mkdirSync(dirname(join(lib, link)), { recursive: true });
    rmSync(join(lib, link), { force: true });
    symlinkSync(relative(dirname(link), file), join(lib, link));
  }
}

/**
 * npm installs globally into the folder above Node's `bin`, which would be in the store. Whichever npm runs
 * on a Node reads `etc/npmrc` there, and an npm reads its own `npmrc` too. The user's settings win over both.
 */
function moveGlobalFolder(program: string, lib: string, file: string): void {
  if (program !== "node" && program !== "npm") return;
  const npmrc = join(lib, file, "../..", program === "node" ? "etc/npmrc" : "npmrc");
  mkdirSync(dirname(npmrc), { recursive: true });
  writeFileSync(npmrc, `prefix=~/${npmGlobalPrefix}\n`);
}

function needsScript({ package: name, subject }: SelectedRecipe): FirnError {
  return new FirnError(
    "script-not-allowed",
    `the npm package ${subject} needs its install script, which makes its program`,
    {
      hint: `if you trust the package, add '--allow-scripts ${shellWord(name)}'`,
      details: { package: name },
    },
  );
}
