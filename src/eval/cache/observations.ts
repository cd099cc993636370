// What an evaluation saw of the world, and whether the world still looks so.
import { type Hash, hashText, Hasher } from "../../formats/hash.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { ByteString } from "../../system/text/bytes.ts";
import type { Environment } from "../../system/process/environment.ts";
import { diskTree, type FileStatus, type FileType } from "../../system/files/file-tree.ts";
import { stampOf } from "../../system/files/stamps.ts";
import type { Request } from "../requests.ts";

/** Plain JSON data. Paths are those of this machine. */
export type Observation =
  | FileObservation
  | { readonly kind: "variable"; readonly name: string; readonly digest: string }
  /** The settings, the search path and Firn's own version. */
  | { readonly kind: "setup"; readonly digest: string }
  /** The main thread gave this reply, and must give it again. */
  | { readonly kind: "reply"; readonly request: Request; readonly digest: string }
  | { readonly kind: "valid"; readonly paths: readonly StorePath[] }
  /** Something that is never the same twice, such as the time. */
  | { readonly kind: "volatile" };

export type FileObservation =
  | { readonly kind: "status"; readonly path: ByteString; readonly summary: string }
  | { readonly kind: "link"; readonly path: ByteString; readonly target: ByteString }
  /** While the stamp is the same, the folder need not be listed again. */
  | { readonly kind: "listing"; readonly path: ByteString; readonly digest: string; readonly stamp?: string }
  /** It has the digest, in place of the stamp, if the file was changed just before it was read. */
  | {
      readonly kind: "contents";
      readonly path: ByteString;
      readonly stamp?: string;
      readonly digest?: string;
    }
  /** A store object does not change, but it can be collected and built again. */
  | { readonly kind: "object"; readonly path: ByteString; readonly stamp?: string };

export function digestOf(data: unknown): string {
  return hashText("sha256", JSON.stringify(data ?? null)).hex;
}

export function summaryOf(status: FileStatus | undefined): string {
  if (!status) return "absent";
  return status.type === "regular" && status.executable ? "executable" : status.type;
}

export function listingDigest(entries: ReadonlyMap<ByteString, FileType>): string {
  const lines: string[] = [];
  entries.forEach((type, name) => lines.push(`${name}/${type}`));
  return hashText("sha256", lines.sort().join("/")).hex;
}

/** It stands for the file's status too. */
export function contentsDigest(status: FileStatus | undefined, contents: Hash): string {
  return `${summaryOf(status)}:${contents.hex}`;
}

function currentDigest(path: ByteString): string | undefined {
  const status = diskTree.stat(path);
  if (status?.type !== "regular") return undefined;
  const hasher = new Hasher("sha256");
  for (const chunk of diskTree.read(path)) hasher.update(chunk);
  return contentsDigest(status, hasher.digest());
}

/** Throws if the file cannot be read any more. */
export function fileIsUnchanged(observation: FileObservation): boolean {
  const { path } = observation;
  switch (observation.kind) {
    case "status":
      return summaryOf(diskTree.stat(path)) === observation.summary;
    case "link":
      return diskTree.readLink(path) === observation.target;
    case "object":
      return stampOf(path)?.text === observation.stamp;
    case "listing":
      if (observation.stamp !== undefined && stampOf(path)?.text === observation.stamp) return true;
      return (
        diskTree.stat(path)?.type === "directory" && listingDigest(diskTree.list(path)) === observation.digest
      );
    case "contents":
      return observation.stamp === undefined
        ? currentDigest(path) === observation.digest
        : stampOf(path)?.text === observation.stamp;
  }
}

/** Values of variables may be secrets, so only this is kept. */
export function variableDigest(name: string, env: Environment): string {
  return digestOf([name, env[name]]);
}
