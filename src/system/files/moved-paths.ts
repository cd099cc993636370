import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { type ByteString, bytesToFsPath } from "../text/bytes.ts";

/**
 * Where a file may be if a folder above it has become one of `folders`: each of those with each ending of
 * `path`, the longest ending first.
 */
export function placesAfterMove(path: string, folders: readonly string[]): string[] {
  const endings = [...path.matchAll(/\//g)].map(({ index }) => path.slice(index));
  return endings
    .flatMap((ending) => folders.map((folder) => folder + ending))
    .filter((place) => place !== path);
}

/** Where a file may be if the highest folder above it that is gone has only been given another name. */
export function placesAfterRenaming(path: ByteString): ByteString[] {
  const exists = (folder: string): boolean => existsSync(bytesToFsPath(folder as ByteString));
  let gone = dirname(path);
  if (exists(gone)) return [];
  while (!exists(dirname(gone))) gone = dirname(gone);
  const parent = dirname(gone) as ByteString;
  try {
    return readdirSync(bytesToFsPath(parent), "latin1").map(
      (name) => (join(parent, name) + path.slice(gone.length)) as ByteString,
    );
  } catch {
    // It is another user's, or no folder.
    return [];
  }
}
