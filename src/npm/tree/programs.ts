// The programs of an unpacked package, and what starts them.
import { closeSync, openSync, readdirSync, readFileSync, readSync, statSync } from "node:fs";
import { basename, join, posix } from "node:path";
import type { StorePath } from "../../formats/store-path.ts";
import { FirnError } from "../../system/errors.ts";
import { isJsonObject, type JsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import { splitWords } from "../../system/files/text-file.ts";

/** Files within a package, by the name of the program. */
export type Programs = Readonly<Record<string, string>>;

export type ProgramKind =
  | { readonly kind: "native" }
  | { readonly kind: "script" }
  | { readonly kind: "javascript"; readonly nodeOptions: readonly string[] };

/** What the package in `folder` declares in `bin` or `directories.bin`, and really has. */
export function declaredPrograms(folder: string): Programs {
  const file = join(folder, "package.json");
  const manifest = isFile(file) ? parseJson(readFileSync(file), `'${file}'`) : {};
  const declared = isJsonObject(manifest) ? declarations(manifest, folder) : [];
  return Object.fromEntries(
    declared
      .map(([name, path]) => [basename(name), insidePackage(path)] as const)
      .filter(([name, path]) => /^[^.]/.test(name) && isFile(join(folder, path))),
  );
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
    hint: "it is a library, or its program is in another package; libraries belong in a project's package.json",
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
  if (shebang === undefined) return { kind: "javascript", nodeOptions: [] };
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

/**
 * A shell script that starts `target`, a path relative to the store, with `node` as its Node. Where the
 * store is not at the place that it is named after, the script finds it by following its own links.
 */
export function launcherScript(
  target: string,
  program: ProgramKind,
  node: StorePath | undefined,
  storeDirectory: string,
): string {
  const inStore = (path: string): string => `"$firn_store"/${shellQuote(path)}`;
  const interpreter =
    program.kind === "javascript"
      ? [inStore(`${node}/bin/node`), ...program.nodeOptions.map(shellQuote)]
      : [];
  const needed = node === undefined ? [target] : [target, `${node}/bin/node`];
  return [
    "#!/bin/sh",
    `firn_store=${shellQuote(storeDirectory)}`,
    `if ${needed.map((path) => `[ ! -e ${inStore(path)} ]`).join(" || ")}; then`,
    "  case $0 in */*) firn_self=$0 ;; *) firn_self=./$0 ;; esac",
    '  while [ -L "$firn_self" ]; do',
    '    firn_link=$(command -p readlink -- "$firn_self") || exit 127',
    "    case $firn_link in /*) firn_self=$firn_link ;; *) firn_self=${firn_self%/*}/$firn_link ;; esac",
    "  done",
    '  firn_store=$(CDPATH= cd -P -- "${firn_self%/*}/../.." && pwd) || exit 127',
    "fi",
    // Node closes a script once it is read. While this stays open, the collector keeps the package.
    `[ -e /dev/fd/9 ] || exec 9<${inStore(target)}`,
    // Last on the PATH, so that a project's scripts still get the project's own Node.
    ...(node === undefined ? [] : [`export PATH="\${PATH:+$PATH:}"${inStore(`${node}/bin`)}`]),
    `exec ${[...interpreter, inStore(target)].join(" ")} "$@"`,
    "",
  ].join("\n");
}
