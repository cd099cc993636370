import type { JsonObject } from "../system/text/json.ts";
import { printContentAddress } from "./content-address.ts";
import { printHash } from "./hash.ts";
import type { PathInfo } from "./path-info.ts";
import type { StoreDirectory } from "./store-directory.ts";
import type { StorePath } from "./store-path.ts";

/** 1 has full paths. 2 has base names and a structured content address, and 3 structured signatures too. */
export type PathInfoVersion = 1 | 2 | 3;

/** Nix's "store object info", without the path, which is its key. */
export function pathInfoToJson(
  info: PathInfo,
  directory: StoreDirectory,
  version: PathInfoVersion,
): JsonObject {
  const { contentAddress: address, download } = info;
  const show = (path: StorePath): string => (version === 1 ? directory.print(path) : path);
  const ca =
    address &&
    (version === 1
      ? printContentAddress(address)
      : { method: address.method, hash: printHash(address.hash) });
  return {
    version,
    storeDir: directory.path,
    narHash: printHash(info.narHash),
    narSize: info.narSize,
    references: info.references.map(show),
    ca: ca ?? null,
    deriver: info.deriver ? show(info.deriver) : null,
    registrationTime: info.registrationTime || null,
    ultimate: info.ultimate ?? false,
    signatures: info.signatures
      .toSorted()
      .map((signature) => (version === 3 ? signatureToJson(signature) : signature)),
    url: download?.url,
    compression: download?.compression,
    downloadHash: download?.hash && printHash(download.hash),
    downloadSize: download?.size,
  };
}

export function signatureToJson(signature: string): JsonObject {
  const colon = signature.indexOf(":");
  return { keyName: signature.slice(0, colon), sig: signature.slice(colon + 1) };
}
