// Files that a user names, and that are read whole.
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import type { ErrorCode } from "../error-codes.ts";
import { FirnError, hasCode, toFirnError } from "../errors.ts";
import { refuseConflict } from "../text/merge-conflicts.ts";
import { decodeText } from "./text-file.ts";

const largestMiB = 256;

/** A file, a pipe or a device, by its path or its descriptor. `source` names it in errors. */
export function readWholeFile(file: string | number, source = `'${file}'`): Buffer {
  let fd: number | undefined;
  try {
    fd = typeof file === "number" ? file : openSync(file, "r");
    const chunks: Buffer[] = [];
    const { size } = fstatSync(fd);
    for (let total = 0; Math.max(total, size) <= largestMiB * 2 ** 20;) {
      const chunk = Buffer.allocUnsafe(size > total ? size - total : 64 * 1024);
      const length = readSync(fd, chunk);
      if (length === 0) return Buffer.concat(chunks);
      // A copy, as a pipe may fill little of each chunk.
      chunks.push(length < chunk.length ? Buffer.from(chunk.subarray(0, length)) : chunk);
      total += length;
    }
    throw new FirnError("limit-exceeded", `cannot read ${source}: it is larger than ${largestMiB} MiB`, {
      hint: "check that it is the file you meant",
    });
  } catch (error) {
    throw toFirnError(error, `read ${source}`);
  } finally {
    if (fd !== undefined && fd !== file) closeSync(fd);
  }
}

/** The text of a file of settings or keys, however it was saved. `what` goes before its name in errors. */
export function readText(path: string, what: string, code: ErrorCode = "invalid-setting"): string {
  const text = decodeText(readWholeFile(path, `${what} '${path}'`));
  refuseConflict(text, `${what} '${path}'`, code);
  return text;
}

/** `readText`, or "" if there is no such file. */
export function readOptionalText(path: string, what: string, code?: ErrorCode): string {
  try {
    return readText(path, what, code);
  } catch (error) {
    if (hasCode(error, "file-not-found")) return "";
    throw error;
  }
}
