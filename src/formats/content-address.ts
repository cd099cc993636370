import { FirnError } from "../system/errors.ts";
import { type Hash, type HashAlgorithm, parseHash, parseHashAlgorithm, printHash } from "./hash.ts";

/** What is hashed: a file with references (`text`), a file's bytes (`flat`), or a tree's archive (`nar`). */
export type ContentMethod = "text" | "flat" | "nar";

export interface ContentAddress {
  readonly method: ContentMethod;
  readonly hash: Hash;
}

const methodPrefixes = { text: "text:", flat: "", nar: "r:" } as const;

/** The form of the database and of narinfo files: `text:sha256:…` or `fixed:r:sha256:…`. */
export function printContentAddress({ method, hash }: ContentAddress): string {
  return `${method === "text" ? "" : "fixed:"}${methodPrefixes[method]}${printHash(hash, "nix32")}`;
}

export function parseContentAddress(text: string): ContentAddress {
  const [, prefix, hash] = /^(text|fixed:r|fixed):(\w+:.*)$/s.exec(text) ?? [];
  if (hash === undefined) throw new FirnError("invalid-hash", `'${text}' is not a content address`);
  return { method: prefix === "text" ? "text" : prefix === "fixed" ? "flat" : "nar", hash: parseHash(hash) };
}

/** The form of .drv files: `r:sha256`. */
export function printMethodAndAlgorithm(method: ContentMethod, algorithm: HashAlgorithm): string {
  return methodPrefixes[method] + algorithm;
}

export function parseMethodAndAlgorithm(text: string): { method: ContentMethod; algorithm: HashAlgorithm } {
  const method = text.startsWith("r:") ? "nar" : text.startsWith("text:") ? "text" : "flat";
  return { method, algorithm: parseHashAlgorithm(text.slice(methodPrefixes[method].length)) };
}
