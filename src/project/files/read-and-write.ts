// A project's two files, as bytes.
import { chmodSync, realpathSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { replaceFile } from "../../system/files/atomic-files.ts";
import { readWholeFile } from "../../system/files/whole-file.ts";

/** In the order in which they are written. */
export const fileNames = ["firn.lock", "firn.json"] as const;
export type FileName = (typeof fileNames)[number];

/** A file that does not exist is left out. */
export type Files = { readonly [Name in FileName]?: Buffer };

export function readFiles(folder: string): Files {
  return Object.fromEntries(fileNames.map((name) => [name, readIfPresent(join(folder, name))]));
}

function readIfPresent(path: string): Buffer | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (!stats.isFile()) throw new FirnError("invalid-project", `'${path}' is not a regular file`);
    return readWholeFile(path);
  } catch (error) {
    throw toFirnError(error, `read '${path}'`);
  }
}

/** The names of the files that differ. */
export function differingFiles(a: Files, b: Files): FileName[] {
  return fileNames.filter((name) => {
    const [first, second] = [a[name], b[name]];
    return first && second ? !first.equals(second) : first !== second;
  });
}

export function sameFiles(a: Files, b: Files): boolean {
  return differingFiles(a, b).length === 0;
}

/** Writes or deletes the named files, each in one step. A file keeps its mode, and a link to one stays a link. */
export function writeFiles(folder: string, files: Files, names: readonly FileName[] = fileNames): void {
  for (const name of names) {
    const [path, content] = [join(folder, name), files[name]];
    const old = statSync(path, { throwIfNoEntry: false });
    if (!content) rmSync(path, { force: true });
    else replaceFile(old ? realpathSync.native(path) : path, content, { durable: true, mode: old?.mode });
    if (content && old) chmodSync(path, old.mode);
  }
}

/** Encodes text as the file `earlier` was: in UTF-8 or UTF-16, with or without a byte-order mark. */
export function encodeLike(earlier: Buffer | undefined, text: string): Buffer {
  const start = earlier?.toString("hex", 0, 3) ?? "";
  if (start.startsWith("fffe")) return Buffer.from(`\uFEFF${text}`, "utf16le");
  if (start.startsWith("feff")) return Buffer.from(`\uFEFF${text}`, "utf16le").swap16();
  return Buffer.from(start === "efbbbf" ? `\uFEFF${text}` : text);
}

/** The line end that a text uses. */
export function lineEndOf(text: string): string {
  return /\r\n?|\n/.exec(text)?.[0] ?? "\n";
}
