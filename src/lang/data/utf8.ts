// UTF-8 in byte strings, for the formats that insist on it.
import { isUtf8 } from "node:buffer";
import { textToBytes } from "../../system/text/bytes.ts";

export function isValidUtf8(bytes: string): boolean {
  return !/[\x80-\xff]/.test(bytes) || isUtf8(Buffer.from(bytes, "latin1"));
}

/** The bytes of a code point, unless it is a surrogate or out of range. */
export function encodeCodePoint(codePoint: number): string | undefined {
  const valid = codePoint <= 0x10ffff && (codePoint < 0xd800 || codePoint > 0xdfff);
  return valid ? textToBytes(String.fromCodePoint(codePoint)) : undefined;
}
