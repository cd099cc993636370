// A native program often comes as a package for each platform, and a main package whose `bin` is a placeholder.
// Its install script would put the native file there. This does the same without it.
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { folderOf, type LockedTree } from "../locked-tree.ts";
import { declaredPrograms, isFile, kindOfProgram, readPackageJson } from "../find-programs.ts";

/** Whether a declared program is missing, or is nothing that the system could start. */
export function isPlaceholder(file: string): boolean {
  if (!isFile(file)) return true;
  const { kind } = kindOfProgram(file);
  return file.endsWith(".exe")
    ? kind !== "native" && kind !== "javascript"
    : kind === "text" && !isJavaScript(file);
}

export function isJavaScript(file: string): boolean {
  return /\.[cm]?js$/.test(file);
}

/** The unpacked folders of the dependencies of `folder` that are for this platform alone, the plainest first. */
export function platformPackagesOf(folder: string, packages: LockedTree, lib: string): string[] {
  const { dependencies, optionalDependencies } = readPackageJson(join(lib, folder));
  const parents = folder
    .split("/node_modules/")
    .map((_, index, all) => all.slice(0, index + 1).join("/node_modules/"));
  return Object.keys({ ...Object(dependencies), ...Object(optionalDependencies) })
    .filter((name) => !name.includes("musl"))
    .sort((a, b) => a.length - b.length || (a < b ? -1 : 1))
    .flatMap((name) => {
      const places = [folderOf(name), ...parents.map((parent) => `${parent}/${folderOf(name)}`)];
      const place = places.findLast((each) => Object.hasOwn(packages, each));
      return place && packages[place]!.os && packages[place]!.cpu ? [join(lib, place)] : [];
    });
}

/** False if the package has placeholders, and no native program was found for any. */
export function replacePlaceholders(folder: string, platformFolders: readonly string[]): boolean {
  const placeholders = declaredPrograms(folder)
    .map(([name, file]) => ({ name, file: join(folder, file) }))
    .filter(({ file }) => isPlaceholder(file) || kindOfProgram(file).kind === "text")
    .map((placeholder) => ({
      ...placeholder,
      text: isFile(placeholder.file) && readFileSync(placeholder.file, "latin1"),
    }));
  if (placeholders.length === 0) return true;

  const natives = platformFolders.map(nativeProgramsIn).find((found) => found.length > 0) ?? [];
  const byName = placeholders.map(({ name, file }) =>
    natives.find((native) => [name, stemOf(file)].includes(stemOf(native))),
  );
  const only = natives.length === 1 && !byName.some(Boolean) ? natives[0] : undefined;
  const chosen = placeholders.map(
    // A copy of another placeholder is a second name of that program. Any other may be a script that calls it.
    ({ text }, index) =>
      byName[index] ?? byName.find((native, other) => native && placeholders[other]!.text === text) ?? only,
  );
  for (const [index, native] of chosen.entries()) {
    if (native === undefined) continue;
    const { file } = placeholders[index]!;
    chmodSync(native, 0o755);
    mkdirSync(dirname(file), { recursive: true });
    rmSync(file, { force: true, recursive: true });
    symlinkSync(relative(dirname(file), native), file);
  }
  return chosen.some(Boolean);
}

function nativeProgramsIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((path) => !/\.(node|dylib|so(\.\d+)*)$/.test(path))
    .sort()
    .map((path) => join(folder, path))
    .filter((file) => isFile(file) && kindOfProgram(file).kind === "native");
}

function stemOf(file: string): string {
  return basename(file, ".exe");
}
