// The files that make a link a root: an entry in gcroots/auto, and a folder for what else is kept with the link.
import { join } from "node:path";
import { hashText, printDigest } from "../../formats/hash.ts";

/** In the folder, the file that names the link. Nix passes over it. */
export const ownerFile = "owner";
/** In the folder, the file that names the target of a link that outlasts its own folder. Nix passes over it. */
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

function nameOf(link: string): string {
  return printDigest(hashText("sha1", link), "nix32");
}
