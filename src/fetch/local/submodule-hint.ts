// Explains a file that is missing from a source because it lies in a submodule.
import { type ByteString, bufferToBytes, bytesToText } from "../../system/text/bytes.ts";
import type { FileTree } from "../../system/files/file-tree.ts";

/** The submodule that a path is in, by the .gitmodules in `root`. Both paths are relative to that. */
export function submoduleAround(files: FileTree, root: ByteString, path: string): ByteString | undefined {
  const declarations = `${root}/.gitmodules` as ByteString;
  if (files.stat(declarations)?.type !== "regular") return undefined;
  const text = bufferToBytes(Buffer.concat([...files.read(declarations)]));
  return [...text.matchAll(/^[ \t]*path[ \t]*=[ \t]*"?(.*?)\/?"?[ \t]*$/gm)]
    .map(([, folder]) => folder as ByteString)
    .find((folder) => `${path}/`.startsWith(`${folder}/`));
}

export function submoduleHint(submodule: ByteString): string {
  return (
    `'${bytesToText(submodule)}' is a submodule; to include submodules, ` +
    "set 'inputs.self.submodules = true;' in flake.nix, or add '?submodules=1' to the reference"
  );
}
