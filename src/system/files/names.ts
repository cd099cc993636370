// Node names files by text, so it cannot name one whose bytes are not UTF-8, or a folder that has been deleted.
// Inside a tree that Firn reads or writes, names are bytes, and none of this applies.
import { isUtf8 } from "node:buffer";
import { realpathSync } from "node:fs";
import { FirnError } from "../errors.ts";

const renameHint = "rename the file or folder, for example with 'convmv'";

/** Whether a name has a byte that is not UTF-8, as arguments and variables carry it, or what Node makes of one. */
export function isMangled(name: string): boolean {
  return /[\ud800-\udfff\ufffd]/u.test(name);
}

/** Refuses a path that `node:fs` would take for another. */
export function requireUtf8(path: string): void {
  if (/[\ud800-\udfff]/u.test(path)) throw notUtf8(path);
}

export function notUtf8(path: string): FirnError {
  return new FirnError("unsupported", `cannot use '${path}': its name is not UTF-8`, { hint: renameHint });
}

/** Paths that never exist and cannot be made, each with what is wrong with the working folder that it stands in for. */
const standIns = {
  "/proc/deleted-folder": () =>
    new FirnError("file-not-found", "the working directory no longer exists", {
      hint: "change to another folder",
    }),
  "/proc/unnamable-folder": () =>
    new FirnError("unsupported", "the name of the working directory is not UTF-8", {
      hint: `${renameHint}, or change to another folder`,
    }),
};

/** The working folder. If it cannot be named this is a stand-in, so that only what needs the folder fails. */
export function workingFolder(): string {
  // It is deep, so that `../..` does not lead out of it.
  const standIn = (root: keyof typeof standIns): string => root + "/-".repeat(16);
  try {
    const folder = process.cwd();
    const isTrue = !isMangled(folder) || isUtf8(realpathSync.native(".", "buffer"));
    return isTrue ? folder : standIn("/proc/unnamable-folder");
  } catch {
    return standIn("/proc/deleted-folder");
  }
}

/** For a use of a path that would not fail by itself, such as printing it. */
export function refuseStandIn(path: string): void {
  const cause = path.startsWith("/proc/") && causeIn(path);
  if (cause) throw cause;
}

/** The true cause of an error about a file that Node could not name. Any other error stays as it is. */
export function explainNames(error: FirnError): FirnError {
  const cause = causeIn(`${error.message} ${error.hint}`);
  if (cause || error.code !== "file-not-found" || !isMangled(error.message)) return cause ?? error;
  return FirnError.fromRecord({ ...error.toRecord(), hint: `if its name is not UTF-8, ${renameHint}` });
}

function causeIn(text: string): FirnError | undefined {
  return Object.entries(standIns).find(([root]) => text.includes(root))?.[1]();
}
