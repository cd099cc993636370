// Ed25519 keys and signatures in Nix's text form, `NAME:BASE64`.
import { createPrivateKey, createPublicKey, type KeyObject, randomBytes, sign, verify } from "node:crypto";
import { FirnError, hasCode } from "../system/errors.ts";
import { printHash } from "./hash.ts";
import type { PathInfo } from "./path-info.ts";
import { type Realisation, realisationFingerprint } from "./build-trace-entry.ts";
import type { StoreDirectory } from "./store-directory.ts";
import { nameOf } from "./store-path.ts";

export interface SecretKey {
  readonly name: string;
  readonly key: KeyObject;
}

const keySize = 32;
const signatureSize = 64;
/** What turns an Ed25519 seed into PKCS #8, the form that Node reads (RFC 8410). */
const pkcs8Prefix = Buffer.from("302e020100300506032b657004220420", "hex");

/** A new pair of keys, as text. Nix's secret key is the seed followed by the public key. */
export function generateKeyPair(name: string): { secretKey: string; publicKey: string } {
  if (!/^[^\s:]+$/.test(name)) {
    throw new FirnError(
      "invalid-key",
      `'${name}' cannot name a key: it is empty, or has a colon or a space`,
      {
        hint: "a usual name is the cache's host and a number, such as 'cache.example.org-1'",
      },
    );
  }
  const seed = randomBytes(keySize);
  const publicKey = publicBytes(keyOfSeed(seed));
  return {
    secretKey: printNamed(name, Buffer.concat([seed, publicKey])),
    publicKey: printNamed(name, publicKey),
  };
}

/** `subject` says where the text is from. The text itself never goes into an error. */
export function parseSecretKey(text: string, subject = "the secret key"): SecretKey {
  const { name, bytes } = splitNamed(text.trim());
  if (bytes.length === 2 * keySize) return { name, key: keyOfSeed(bytes.subarray(0, keySize)) };
  const fault = bytes.length === keySize ? "a public key, not a secret one" : "not a valid secret key";
  throw new FirnError("invalid-key", `${subject} is ${fault}`, {
    hint: "'firn key generate-secret' makes one",
  });
}

export function publicKeyOf({ name, key }: SecretKey): string {
  return printNamed(name, publicBytes(key));
}

export function signText(text: string, { name, key }: SecretKey): string {
  return printNamed(name, sign(null, Buffer.from(text), key));
}

/** How many of the keys have signed `text`. */
export function countSigners(
  text: string,
  signatures: readonly string[],
  publicKeys: readonly string[],
): number {
  const data = Buffer.from(text);
  const claims = signatures.map(splitNamed).filter(({ bytes }) => bytes.length === signatureSize);
  return [...new Set(publicKeys)]
    .map(parsePublicKey)
    .filter(({ name, key }) =>
      claims.some((claim) => claim.name === name && verify(null, data, key, claim.bytes)),
    ).length;
}

/** What the signature of a store object covers. */
export function fingerprint(directory: StoreDirectory, info: PathInfo): string {
  const references = info.references.map((path) => directory.print(path)).join(",");
  return `1;${directory.print(info.path)};${printHash(info.narHash, "nix32")};${info.narSize};${references}`;
}

export function signPathInfo(directory: StoreDirectory, info: PathInfo, key: SecretKey): string {
  return signText(fingerprint(directory, info), key);
}

export function countValidSignatures(
  directory: StoreDirectory,
  info: PathInfo,
  publicKeys: readonly string[],
): number {
  return countSigners(fingerprint(directory, info), info.signatures, publicKeys);
}

/** Whether the path follows from the content address. The content must still be checked against that. */
export function isContentAddressed(
  directory: StoreDirectory,
  { path, contentAddress, references }: PathInfo,
): boolean {
  if (!contentAddress) return false;
  const others = references.filter((reference) => reference !== path);
  try {
    return (
      directory.contentPath(nameOf(path), contentAddress, others, others.length < references.length) === path
    );
  } catch (error) {
    if (hasCode(error, "invalid-store-path")) return false;
    throw error;
  }
}

/** Whether an object from elsewhere may enter a store that requires signatures. */
export function isTrusted(directory: StoreDirectory, info: PathInfo, publicKeys: readonly string[]): boolean {
  return isContentAddressed(directory, info) || countValidSignatures(directory, info, publicKeys) > 0;
}

export function isTrustedRealisation(realisation: Realisation, publicKeys: readonly string[]): boolean {
  const { fingerprint, signatures } = realisation.hashed ?? {
    fingerprint: realisationFingerprint(realisation),
    signatures: realisation.signatures,
  };
  return countSigners(fingerprint, signatures, publicKeys) > 0;
}

const parsedPublicKeys = new Map<string, { name: string; key: KeyObject }>();

function parsePublicKey(text: string): { name: string; key: KeyObject } {
  let parsed = parsedPublicKeys.get(text);
  if (parsed) return parsed;
  const { name, bytes } = splitNamed(text);
  if (bytes.length !== keySize) {
    // Only the name is shown, as the likeliest mistake is to paste the secret key.
    throw new FirnError(
      "invalid-key",
      `the trusted key '${name || text.slice(0, 20)}' is not a valid public key`,
      {
        hint: "a public key is NAME:BASE64, as 'firn key convert-secret-to-public' prints it",
      },
    );
  }
  const jwk = { kty: "OKP", crv: "Ed25519", x: bytes.toString("base64url") };
  parsed = { name, key: createPublicKey({ format: "jwk", key: jwk }) };
  parsedPublicKeys.set(text, parsed);
  return parsed;
}

function splitNamed(text: string): { name: string; bytes: Buffer } {
  const [, name = "", base64 = ""] = /^([^:]+):([A-Za-z0-9+/]*=*)$/.exec(text) ?? [];
  return { name, bytes: Buffer.from(base64, "base64") };
}

function printNamed(name: string, bytes: Buffer): string {
  return `${name}:${bytes.toString("base64")}`;
}

function keyOfSeed(seed: Buffer): KeyObject {
  return createPrivateKey({ format: "der", type: "pkcs8", key: Buffer.concat([pkcs8Prefix, seed]) });
}

function publicBytes(secret: KeyObject): Buffer {
  return createPublicKey(secret).export({ format: "der", type: "spki" }).subarray(-keySize);
}
