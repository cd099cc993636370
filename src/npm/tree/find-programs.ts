// The programs of an unpacked package, and their kinds.
import { chmodSync, closeSync, openSync, readdirSync, readFileSync, readSync, statSync } from "node:fs";
import { basename, join, posix } from "node:path";
import { FirnError } from "../../system/errors.ts";
import { isJsonObject, type JsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { splitWords } from "../../system/files/text-file.ts";
import type { Programs } from "./recipe.ts";

export type ProgramKind =
  | { readonly kind: "native" }
  | { readonly kind: "script" }
  /** Text with no `#!` line. */
  | { readonly kind: "text" }
  | { readonly kind: "javascript"; readonly nodeOptions: readonly string[] };

export function readPackageJson(folder: string): JsonObject {
  const file = join(folder, "package.json");
  const manifest = isFile(file) ? parseJson(readFileSync(file), `'${file}'`) : {};
  return isJsonObject(manifest) ? manifest : {};
}

/** What the package in `folder` declares in `bin` or `directories.bin`, whether or not the files are there. */
export function declaredPrograms(folder: string): [name: string, file: string][] {
  return declarations(readPackageJson(folder), folder)
    .map(([name, path]): [string, string] => [basename(name), insidePackage(path)])
    .filter(([name]) => /^[^.]/.test(name));
}

/** The declared programs that the package really has. */
export function presentPrograms(folder: string): Programs {
  return Object.fromEntries(declaredPrograms(folder).filter(([, file]) => isFile(join(folder, file))));
}

/** Checks the programs that a recipe names, and makes them executable. `spec` names the package in errors. */
export function namedPrograms(programs: Programs, folder: string, spec: string): Programs {
  const checked = Object.entries(programs).map(([program, given]) => {
    const file = insidePackage(given);
    if (!/^[^./][^/]*$/.test(program) || !isFile(join(folder, file)))
      throw new FirnError(
        "no-program",
        `the npm package ${spec} has no file '${given}' to run as '${program}'`,
      );
    chmodSync(join(folder, file), 0o755);
    return [program, file];
  });
  return Object.fromEntries(checked);
}

function declarations({ name, bin, directories }: JsonObject, folder: string): [string, string][] {
  if (typeof bin === "string") return [[String(name), bin]];
  if (Array.isArray(bin)) return bin.map((path) => [String(path), String(path)]);
  if (isJsonObject(bin)) return Object.entries(bin).map(([program, path]) => [program, String(path)]);
  if (!isJsonObject(directories) || typeof directories.bin !== "string") return [];
  const programs = insidePackage(directories.bin);
  if (!statSync(join(folder, programs), { throwIfNoEntry: false })?.isDirectory()) return [];
  return readdirSync(join(folder, programs)).map((program) => [program, `${programs}/${program}`]);
}

/** `spec` is `NAME@VERSION`. */
export function noProgram(spec: string): FirnError {
  return new FirnError("no-program", `the npm package ${spec} has no program`, {
    hint: "if it is a plug-in, name it together with its host; other libraries belong in a project's package.json",
  });
}

export function needsNode(program: string, spec: string): FirnError {
  return new FirnError("no-program", `the program '${program}' of ${spec} needs Node, and was given none`, {
    hint: "remove 'node = null'",
  });
}

/** A relative path that cannot leave the package. */
export function insidePackage(path: string): string {
  return posix.join("/", path.replaceAll("\\", "/")).slice(1);
}

export function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
}

const executableMagic = /^(7f454c46|cffaedfe|cafebabe)/;

/** Tells from its first bytes how a file is to be started. */
export function kindOfProgram(file: string): ProgramKind {
  const head = readHead(file);
  if (executableMagic.test(head.toString("hex", 0, 4))) return { kind: "native" };
  const [, shebang] = /^#!(.*)/.exec(head.toString()) ?? [];
  if (shebang === undefined) return { kind: "text" };
  const words = splitWords(shebang);
  const node = words.findIndex((word) => /^node(js)?$/.test(basename(word)));
  return node < 0 ? { kind: "script" } : { kind: "javascript", nodeOptions: words.slice(node + 1) };
}

function readHead(file: string): Buffer {
  const fd = openSync(file, "r");
  try {
    const head = Buffer.alloc(256);
    return head.subarray(0, readSync(fd, head));
  } finally {
    closeSync(fd);
  }
}
