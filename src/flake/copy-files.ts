// Copies a source's files into a folder of the user's, without overwriting anything.
import { appendFileSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import {
  type ByteString,
  bytesToBuffer,
  bytesToFsPath,
  bytesToText,
  textToBytes,
} from "../system/text/bytes.ts";
import { diskTree, type FileTree } from "../system/files/file-tree.ts";

/** Absolute paths in the destination. */
export interface CopyReport {
  readonly written: string[];
  /** Already there, with the same contents. */
  readonly identical: string[];
  /** Already there with other contents, and left as they were. */
  readonly conflicts: string[];
}

/** The copies are writable. `.git` is left out, where a source could otherwise plant a hook. */
export function copyFiles(tree: FileTree, root: string, destination: string): CopyReport {
  const report: CopyReport = { written: [], identical: [], conflicts: [] };

  function copy(from: ByteString, to: ByteString): void {
    const [status, existing] = [tree.stat(from), diskTree.stat(to)];
    if (status?.type === "directory" && (!existing || existing.type === "directory")) {
      mkdirSync(bytesToFsPath(to), { recursive: true });
      for (const name of [...tree.list(from).keys()].filter((entry) => entry.toLowerCase() !== ".git").sort())
        copy(`${from}/${name}` as ByteString, `${to}/${name}` as ByteString);
    } else if (existing) {
      const isSame = existing.type === status?.type && contents(tree, from).equals(contents(diskTree, to));
      report[isSame ? "identical" : "conflicts"].push(bytesToText(to));
    } else {
      if (status?.type === "symlink") symlinkSync(contents(tree, from), bytesToFsPath(to));
      else copyFile(tree.read(from), bytesToFsPath(to), status?.type === "regular" && status.executable);
      report.written.push(bytesToText(to));
    }
  }

  copy(textToBytes(root), textToBytes(destination));
  return report;
}

function copyFile(chunks: Iterable<Uint8Array>, to: string | Buffer, executable: boolean): void {
  writeFileSync(to, "", { flag: "wx", mode: executable ? 0o777 : 0o666 });
  for (const chunk of chunks) appendFileSync(to, chunk);
}

function contents(tree: FileTree, path: ByteString): Buffer {
  return tree.stat(path)?.type === "symlink"
    ? bytesToBuffer(tree.readLink(path))
    : Buffer.concat([...tree.read(path)]);
}
