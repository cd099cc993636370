import { lstatSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { NixValue } from "../eval/nix-value.ts";
import { bytesToBuffer } from "../system/text/bytes.ts";
import { FirnError } from "../system/errors.ts";

/** A file's contents, or undefined for a folder. */
type Entry = readonly [path: string, contents?: Buffer];

/** Writes a string as a file, or a set of strings and sets as a folder. A failed evaluation writes nothing. */
export async function writeValueTree(value: NixValue, destination: string): Promise<void> {
  if (lstatSync(destination, { throwIfNoEntry: false })) {
    throw new FirnError("file-exists", `'${destination}' already exists`, {
      hint: "remove it, or choose another path",
    });
  }
  for (const [path, contents] of await entriesOf(value, destination)) {
    if (contents) writeFileSync(path, contents, { flag: "wx" });
    else mkdirSync(path);
  }
}

const longestPath = 4096;

async function entriesOf(value: NixValue, path: string): Promise<Entry[]> {
  if (path.length > longestPath)
    throw new FirnError("limit-exceeded", `a path would be longer than ${longestPath} bytes`);
  if ((await value.type()) !== "set")
    return [[path, bytesToBuffer((await value.render({ format: "string" })).bytes)]];
  let entries: Entry[] = [[path]];
  for (const name of await value.names()) {
    if (/^\.{0,2}$|\//.test(name))
      throw new FirnError("evaluation-error", `the attribute '${name}' is not a valid file name`);
    entries = entries.concat(await entriesOf(value.get(name), join(path, name)));
  }
  return entries;
}
