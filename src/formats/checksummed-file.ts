// The form of a cache's file: the digest of its body, and then the body. So any damage shows.
import { hashBytes } from "./hash.ts";

const digestLength = 64;

export function seal(body: Buffer): { file: Buffer; digest: string } {
  const digest = hashBytes("sha256", body).hex;
  return { file: Buffer.concat([Buffer.from(digest), body]), digest };
}

/** Undefined if the file is damaged. */
export function unseal(file: Buffer): { body: Buffer; digest: string } | undefined {
  const body = file.subarray(digestLength);
  const digest = hashBytes("sha256", body).hex;
  return file.toString("latin1", 0, digestLength) === digest ? { body, digest } : undefined;
}
