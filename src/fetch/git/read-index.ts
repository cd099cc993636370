// What a repository's index lists. For nixpkgs git takes a third as long to say that as to check every
// file, so a long listing is remembered for as long as the index is unchanged.
import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { seal, unseal } from "../../formats/checksummed-file.ts";
import { replaceFile } from "../../system/files/atomic-files.ts";
import { type ByteString, bytesToBuffer, textToBytes } from "../../system/text/bytes.ts";
import { errnoOf, toFirnError } from "../../system/errors.ts";
import { removeLeastRecent, type Stamp, stampOf } from "../../system/files/stamps.ts";
import { cachePath } from "../cache.ts";
import type { Repository } from "./repository.ts";

export interface Listing {
  readonly files: ByteString[];
  readonly submodules: ByteString[];
  /** The files that git does not look at, as those outside a sparse checkout, or assumed unchanged. */
  readonly skipped: ByteString[];
}

const formatVersion = 3;
/** An index of this many bytes has about a thousand entries. */
const largeIndex = 100_000;
/** Checkouts come and go. The listing of one that is still in use is soon made again. */
const lifetime = 30 * 24 * 3600 * 1000;

export function listIndex(repository: Repository): Listing {
  // Taken first, so that a change while git reads shows as a change.
  const stamp = stampOfIndex(repository);
  if (!stamp?.settled || (stamp.size ?? 0) < largeIndex) return askGit(repository);
  const file = cachePath(repository.context, "listings", [repository.folder, formatVersion]);
  const known = recall(file, stamp);
  if (known) return known;
  const listing = askGit(repository);
  try {
    remember(file, stamp, listing);
  } catch (error) {
    repository.context.events.debug(toFirnError(error).message);
  }
  return listing;
}

function askGit(repository: Repository): Listing {
  const listing: Listing = { files: [], submodules: [], skipped: [] };
  for (const entry of repository.begin(["ls-files", "--stage", "-v", "-z"])()) {
    const path = entry.slice(entry.indexOf("\t") + 1) as ByteString;
    // A file with a conflict is listed once for each side.
    if (path === listing.files.at(-1)) continue;
    (entry.startsWith("160000", 2) ? listing.submodules : listing.files).push(path);
    if (/^[Sa-z]/.test(entry)) listing.skipped.push(path);
  }
  return listing;
}

function stampOfIndex({ folder }: Repository): Stamp | undefined {
  try {
    return stampOf(textToBytes(join(ownFolder(folder), "index")));
  } catch {
    // Git will say what is wrong.
    return undefined;
  }
}

/** In a submodule or a linked work tree, `.git` is a file that names the folder. */
function ownFolder(folder: string): string {
  const dotGit = join(folder, ".git");
  try {
    return resolve(
      folder,
      readFileSync(dotGit, "utf8")
        .replace(/^gitdir: /, "")
        .trimEnd(),
    );
  } catch (error) {
    if (errnoOf(error) === "EISDIR") return dotGit;
    throw error;
  }
}

/** The sealed file has records: the stamp, then the submodules, the skipped and all files, with empty ones between. */
function remember(file: string, stamp: Stamp, { files, submodules, skipped }: Listing): void {
  const body = bytesToBuffer(
    [stamp.text, ...submodules, "", ...skipped, "", ...files].join("\0") as ByteString,
  );
  replaceFile(file, seal(body).file);
  removeLeastRecent(dirname(file), { age: lifetime });
}

function recall(file: string, stamp: Stamp): Listing | undefined {
  let contents: Buffer;
  try {
    contents = readFileSync(file);
  } catch {
    return undefined;
  }
  const records = unseal(contents)?.body.toString("latin1").split("\0") as ByteString[] | undefined;
  if (records?.[0] !== stamp.text) return undefined;
  const gap = records.indexOf("" as ByteString);
  const next = records.indexOf("" as ByteString, gap + 1);
  return {
    submodules: records.slice(1, gap),
    skipped: records.slice(gap + 1, next),
    files: records.slice(next + 1),
  };
}
