import { posix } from "node:path";
import { FirnError, hasCode } from "../system/errors.ts";
import { sortStrings } from "../system/text/sorting.ts";
import { type ContentAddress, printMethodAndAlgorithm } from "./content-address.ts";
import { foldDigest, type Hash, hashText } from "./hash.ts";
import { encodeNix32 } from "./nix32.ts";
import { checkStoreName, parseBaseName, type StorePath } from "./store-path.ts";

export const defaultStoreDirectory = "/nix/store";

/** The folder that store paths are named after. It is part of every path's hash. */
export class StoreDirectory {
  /** With a final slash. */
  readonly prefix: string;

  constructor(readonly path: string = defaultStoreDirectory) {
    this.prefix = `${path}/`;
  }

  print(path: StorePath): string {
    return this.prefix + path;
  }

  /** Reads a path that is directly in this directory. */
  parse(text: string): StorePath {
    const { path, rest } = this.split(text);
    if (rest === "") return path;
    throw new FirnError("invalid-store-path", `'${text}' is not a store path, but a file inside one`, {
      hint: `use '${this.print(path)}'`,
    });
  }

  tryParse(text: string): StorePath | undefined {
    try {
      return this.contains(text) ? this.parse(text) : undefined;
    } catch (error) {
      if (hasCode(error, "invalid-store-path")) return undefined;
      throw error;
    }
  }

  /** Whether `text` is below this directory, at any depth. */
  contains(text: string): boolean {
    return text.length > this.prefix.length && text.startsWith(this.prefix);
  }

  /** Splits a path below this directory into the store object and the rest: "" or "/bin/x". */
  split(text: string): { path: StorePath; rest: string } {
    const normal = /\/[./]|\/$/.test(text) ? posix.normalize(text).replace(/\/$/, "") : text;
    if (!this.contains(normal)) {
      throw new FirnError("invalid-store-path", `'${text}' is not in the store '${this.path}'`);
    }
    const slash = normal.indexOf("/", this.prefix.length);
    const end = slash < 0 ? normal.length : slash;
    return { path: parseBaseName(normal.slice(this.prefix.length, end)), rest: normal.slice(end) };
  }

  /** The path of an input-addressed output, given its derivation's hash modulo fixed outputs. */
  outputPath(derivationName: string, output: string, hash: Hash): StorePath {
    return this.makePath(`output:${output}`, hash, outputPathName(derivationName, output));
  }

  /** The path of a content-addressed object. `references` leaves out the object itself. */
  contentPath(
    name: string,
    { method, hash }: ContentAddress,
    references: Iterable<StorePath> = [],
    refersToSelf = false,
  ): StorePath {
    let suffix = "";
    for (const reference of sortStrings([...references])) suffix += `:${this.prefix}${reference}`;
    if (refersToSelf) suffix += ":self";

    if (hash.algorithm === "sha256" && method === "nar") return this.makePath(`source${suffix}`, hash, name);
    if (method === "text") {
      if (hash.algorithm === "sha256" && !refersToSelf) return this.makePath(`text${suffix}`, hash, name);
      throw new FirnError(
        "invalid-store-path",
        `the text object '${name}' must use sha256 and may not refer to itself`,
      );
    }
    if (suffix !== "") {
      throw new FirnError("invalid-store-path", `the fixed output '${name}' may not refer to store paths`);
    }
    const description = `fixed:out:${printMethodAndAlgorithm(method, hash.algorithm)}:${hash.hex}:`;
    return this.makePath("output:out", hashText("sha256", description), name);
  }

  /** Any kind of path: the hash of its fingerprint, folded to 160 bits. */
  makePath(type: string, hash: Hash, name: string): StorePath {
    checkStoreName(name);
    const fingerprint = `${type}:${hash.algorithm}:${hash.hex}:${this.path}:${name}`;
    const digest = foldDigest(hashText("sha256", fingerprint).hex);
    // Joined, not added up: a path is compared and hashed often, and V8 needs it in one piece for that.
    return [encodeNix32(digest), name].join("-") as StorePath;
  }
}

export function outputPathName(derivationName: string, output: string): string {
  return output === "out" ? derivationName : `${derivationName}-${output}`;
}
