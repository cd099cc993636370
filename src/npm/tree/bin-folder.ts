// The store object with a package's `bin`, and what the launchers of every layout have in common.
import type { StorePath } from "../../formats/store-path.ts";
import { addTree } from "../../store/files/add.ts";
import type { Store } from "../../store/store.ts";
import { memoryFolder, type MemoryFile, memoryTree } from "../../system/files/memory-tree.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";

/** A link to a path that is relative to the store, or the lines of a shell script. */
export type BinEntry = { readonly link: string } | { readonly script: readonly string[] };

export async function addPrograms(
  store: Store,
  name: string,
  programs: ReadonlyMap<string, BinEntry>,
  references: readonly StorePath[],
): Promise<StorePath> {
  const root = memoryFolder([
    ["nix-support/relocatable", { type: "regular", content: Buffer.alloc(0), executable: false }],
    ...[...programs].map(([program, entry]) => [`bin/${program}`, fileOf(entry)] as const),
  ]);
  return (await addTree(store, memoryTree(root), textToBytes(`/${name}`), { name, references })).path;
}

function fileOf(entry: BinEntry): MemoryFile {
  if ("link" in entry) return { type: "symlink", target: textToBytes(`../../${entry.link}`) };
  return { type: "regular", content: Buffer.from(`${entry.script.join("\n")}\n`), executable: true };
}

/** The shell's word for a path that is relative to the store. */
export function inStore(path: string): string {
  return `"$firn_store"/${shellQuote(path)}`;
}

/**
 * The start of a launcher of `target`. Where the store is not at the place that it is named after, the
 * script finds it by following its own links.
 */
export function findingStore(target: string, node: StorePath | undefined, store: Store): string[] {
  const needed = node === undefined ? [target] : [target, `${node}/bin/node`];
  return [
    "#!/bin/sh",
    `firn_store=${shellQuote(store.directory.path)}`,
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
  ];
}
