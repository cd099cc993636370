// What starts a program. Programs from npm take it for granted that their files are their own: they copy
// templates with their modes, and download into their folders. So each runs from a copy in the user's cache.
import type { StorePath } from "../../../formats/store-path.ts";
import type { Store } from "../../../store/store.ts";
import { shellQuote } from "../../../system/text/shell-quoting.ts";
import { workingCopiesFolder } from "../../working-copies.ts";
import { needsNode } from "../find-programs.ts";
import { type BinEntry, findingStore, inStore } from "../bin-folder.ts";
import type { SelectedRecipe } from "../recipe.ts";
import type { Contents, Program } from "./modules.ts";
import { isJavaScript } from "./placeholders.ts";

export function binEntryOf(
  program: Program,
  { preload }: Contents,
  modules: StorePath,
  { node, subject }: SelectedRecipe,
  store: Store,
): BinEntry {
  const target = `${modules}/lib/${program.file}`;
  // A tool that is nothing but a native program needs not even a shell.
  if (program.kind === "native" && !node) return { link: target };

  const words = [inCopy(program.link)];
  if (program.kind === "javascript" || (program.kind === "text" && isJavaScript(program.file))) {
    if (!node) throw needsNode(program.name, subject);
    const options = program.kind === "javascript" ? program.nodeOptions.map(shellQuote) : [];
    words.unshift(
      inStore(`${node}/bin/node`),
      ...(preload ? ["--require", inCopy(preload)] : []),
      ...options,
    );
  } else if (program.kind === "text") {
    words.unshift("/bin/sh");
  }
  return {
    script: [
      ...findingStore(target, node, store),
      `firn_modules=${shellQuote(modules)}`,
      ...findingCopy,
      'export PATH="${PATH:+$PATH:}$firn_lib/node_modules/.bin"',
      `exec ${words.join(" ")} "$@"`,
    ],
  };
}

function inCopy(path: string): string {
  return `"$firn_lib"/${shellQuote(path)}`;
}

/**
 * Sets `firn_lib` to the copy, made at the first start, or to the store if there can be none. Only a home of
 * the user's own is trusted, which under sudo is root's. The rename lets two first starts meet.
 */
const findingCopy = [
  "firn_lib=$firn_store/$firn_modules/lib firn_cache=",
  'if [ -O "${HOME-}" ]; then',
  "  case ${XDG_CACHE_HOME-} in /*) firn_cache=$XDG_CACHE_HOME ;; *) firn_cache=$HOME/.cache ;; esac",
  "elif [ -O ~root ]; then",
  "  firn_cache=~root/.cache",
  "fi",
  'if [ "$firn_cache" ]; then',
  `  firn_copy=$firn_cache/${workingCopiesFolder}/$firn_modules`,
  '  [ -d "$firn_copy/lib" ] || (',
  "    PATH=/usr/bin:/bin:/run/current-system/sw/bin",
  '    mkdir -p "$firn_copy" && new=$(mktemp -d "$firn_copy/new.XXXXXX") || exit',
  `    trap 'chmod -R u+w "$new"; rm -rf "$new"' EXIT`,
  "    trap exit HUP INT TERM",
  '    ln -sn "$firn_store/$firn_modules" "$firn_copy/original"',
  '    cp -RP "$firn_lib" "$new" && chmod -R u+w "$new" && mv "$new/lib" "$firn_copy"',
  "  ) 2>/dev/null",
  '  [ ! -d "$firn_copy/lib" ] || firn_lib=$firn_copy/lib',
  "fi",
];
