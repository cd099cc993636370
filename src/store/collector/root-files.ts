// The files that make a link a root: an entry in gcroots/auto, and a folder for what else is kept with the link.
import { existsSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { hashText, printDigest } from "../../formats/hash.ts";
import { type ByteString, bytesToFsPath } from "../../system/text/bytes.ts";

/** In the folder, the file that names the link. Nix passes over it. */
export const ownerFile = "owner";
/**
 * In the folder, the file of a link that outlasts its own folder. Its lines are the link's target and
 * `identityOfFolder`. Nix passes over it.
 */
export const targetFile = "target";

export function indirectRootsFolder(stateDirectory: string): string {
  return join(stateDirectory, "gcroots/auto");
}

export function indirectRootOf(link: string, stateDirectory: string): string {
  return join(indirectRootsFolder(stateDirectory), nameOf(link));
}

export function extraRootsOf(link: string, extraRootsDirectory: string): string {
  return join(extraRootsDirectory, nameOf(link));
}

/** Tells a link's folder from one that took its name later. Undefined if there is none. */
export function identityOfFolder(link: ByteString): string | undefined {
  const folder = bytesToFsPath(dirname(link) as ByteString);
  return existsSync(folder) ? String(statSync(folder, { bigint: true }).ino) : undefined;
}

function nameOf(link: string): string {
  return printDigest(hashText("sha1", link), "nix32");
}
