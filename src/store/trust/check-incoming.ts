// The checks that an object passes on its way into any store.
import { type Hash, Hasher, printHash, sameHash } from "../../formats/hash.ts";
import { NarParser } from "../../formats/nar/read.ts";
import { narOfFile } from "../../formats/nar/write.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { ModuloHasher } from "../../formats/references.ts";
import { isContentAddressed, isTrusted } from "../../formats/signature.ts";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import { hashPartOf, type StorePath } from "../../formats/store-path.ts";
import type { ByteStream, Lending } from "../../system/text/bytes.ts";
import { FirnError, hasCode, toFirnError } from "../../system/errors.ts";
import type { AddOptions, IncomingObject } from "../store.ts";

/** Refuses an object that is neither content-addressed nor signed by one of the keys. */
export function checkTrust(info: PathInfo, directory: StoreDirectory, publicKeys: readonly string[]): void {
  if (isTrusted(directory, info, publicKeys)) return;
  const path = directory.print(info.path);
  throw new FirnError("untrusted-path", `cannot add '${path}': it lacks a signature by a trusted key`, {
    hint: "add the signer's key to trusted-public-keys, or pass --no-check-sigs",
    details: { path },
  });
}

/** Has `receive` take the object, or else each substitute that `recover` offers. Undefined if it gives up. */
export async function receiveWithRecovery<T>(
  object: IncomingObject,
  { recover }: AddOptions,
  receive: (object: IncomingObject) => Promise<T>,
): Promise<T | undefined> {
  for (let candidate: IncomingObject | undefined = object; candidate;) {
    try {
      return await receive(candidate);
    } catch (error) {
      // Another source would fare no better.
      if (!recover || hasCode(toFirnError(error), "disk-full", "interrupted")) throw error;
      candidate = await recover(candidate, error);
    }
  }
  return undefined;
}

/** An object's archive. The stream fails before its end if it is not what `info` promises. */
export async function* verifiedNar(
  object: IncomingObject,
  directory: StoreDirectory,
  lending?: Lending,
): AsyncGenerator<Uint8Array> {
  if ("file" in object) return yield narOfFile(object.file);
  const { info } = object;
  const path = directory.print(info.path);
  const mismatch = (fault: string, specified?: Hash, got?: Hash): FirnError =>
    new FirnError("hash-mismatch", `the contents of '${path}' are not as promised: ${fault}`, {
      details: { path, ...(specified && got && { specified: printHash(specified), got: printHash(got) }) },
    });
  const compare = (what: string, specified: Hash, got: Hash): void => {
    if (sameHash(specified, got)) return;
    throw mismatch(
      `${what} mismatch; expected ${printHash(specified)}, got ${printHash(got)}`,
      specified,
      got,
    );
  };

  if (info.contentAddress && !isContentAddressed(directory, info)) {
    throw mismatch("its content address belongs to another path");
  }
  const hasher = new Hasher(info.narHash.algorithm);
  const content = contentHasher(info);
  for await (const chunk of object.nar(lending)) {
    hasher.update(chunk);
    if (hasher.size > info.narSize) throw mismatch(`the archive is longer than ${info.narSize} bytes`);
    content?.update(chunk);
    yield chunk;
  }
  if (hasher.size < info.narSize) throw mismatch(`the archive has ${hasher.size} of ${info.narSize} bytes`);
  const narHash = hasher.digest();
  compare("hash", info.narHash, narHash);
  const claimed = info.contentAddress?.hash;
  if (claimed) compare("content address", claimed, content?.digest(claimed) ?? narHash);
}

/** Computes the content address from the archive. Undefined where that is just the archive's hash. */
function contentHasher(info: PathInfo): Pick<ModuloHasher, "update" | "digest"> | undefined {
  if (!info.contentAddress) return undefined;
  const { method, hash } = info.contentAddress;
  if (method === "nar") {
    return sameHash(hash, info.narHash) ? undefined : new ModuloHasher(hash.algorithm, hashPartOf(info.path));
  }
  const hasher = new Hasher(hash.algorithm);
  const parser = plainFileParser(info.path, (chunk) => hasher.update(chunk));
  return { update: (chunk) => parser.write(chunk), digest: () => hasher.digest() };
}

/** The contents of a small object that is a single file, not executable. */
export async function fileOfNar(path: StorePath, nar: ByteStream): Promise<Buffer> {
  const chunks: Buffer[] = [];
  const parser = plainFileParser(path, (chunk) => chunks.push(chunk));
  for await (const chunk of nar) parser.write(chunk);
  parser.end();
  return Buffer.concat(chunks);
}

function plainFileParser(path: StorePath, contents: (chunk: Buffer) => void): NarParser {
  const refuse = (): never => {
    throw new FirnError("invalid-nar", `'${path}' should be a single file that is not executable`);
  };
  return new NarParser({
    directory: refuse,
    symlink: refuse,
    file: (_path, { executable }) => executable && refuse(),
    contents,
  });
}
