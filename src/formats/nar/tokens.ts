// The numbers and strings of a NAR archive, read from the bytes that are at hand.
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { decodeNumber, paddingOf } from "../wire.ts";

/** The same limit as Nix's. */
const longestKeyword = 32;

/** Thrown when a token goes beyond the bytes at hand. */
export const needsMore = new Error("the rest of a token has not arrived");

export class Tokens {
  position = 0;

  constructor(readonly bytes: Buffer) {}

  expect(...keywords: string[]): void {
    for (const keyword of keywords) if (!this.skipKeyword(keyword)) this.keyword(keyword);
  }

  keyword(...choices: string[]): string {
    for (const choice of choices) if (this.skipKeyword(choice)) return choice;
    const word = this.string(longestKeyword, "a keyword");
    throw malformed(`expected '${choices.join("' or '")}', but found ${show(word)}`);
  }

  string(maxLength: number, what: string): ByteString {
    const length = this.number();
    if (length > maxLength) throw malformed(`${what} is longer than ${maxLength} bytes`);
    return this.padded(length);
  }

  padded(length: number): ByteString {
    const start = this.advance(length);
    this.padding(length);
    return this.bytes.toString("latin1", start, start + length) as ByteString;
  }

  number(): number {
    return decodeNumber(this.bytes, this.advance(8));
  }

  /** The zeros that follow a string of this length. */
  padding(length: number): void {
    for (let index = this.advance(paddingOf(length)); index < this.position; index++) {
      if (this.bytes[index] !== 0) throw malformed("its padding is not zero");
    }
  }

  /** As many bytes as there are, up to `length`. */
  some(length: number): Buffer {
    const part = this.bytes.subarray(this.position, this.position + length);
    this.position += part.length;
    return part;
  }

  /** Passes over a keyword if it comes next, with no string made. */
  private skipKeyword(keyword: string): boolean {
    const { bytes, position } = this;
    const size = 8 + keyword.length + paddingOf(keyword.length);
    if (position + size > bytes.length) return false;
    for (let i = 0; i < size; i++) {
      const isLetter = i >= 8 && i < 8 + keyword.length;
      const expected = i === 0 ? keyword.length : isLetter ? keyword.charCodeAt(i - 8) : 0;
      if (bytes[position + i] !== expected) return false;
    }
    this.position += size;
    return true;
  }

  /** Gives the position from before. */
  private advance(length: number): number {
    const start = this.position;
    if (start + length > this.bytes.length) throw needsMore;
    this.position += length;
    return start;
  }
}

export function show(bytes: ByteString): string {
  return `'${JSON.stringify(bytesToText(bytes)).slice(1, -1)}'`;
}

export function malformed(fault: string): FirnError {
  return new FirnError("invalid-nar", `the NAR archive is malformed: ${fault}`);
}
