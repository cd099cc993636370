// Reads JSON that is too large to hold, but whose bulk is the many small members of an object inside the outer one.
import { FirnError } from "../errors.ts";
import type { ByteStream } from "./bytes.ts";
import type { Json } from "./json.ts";

const [quote, backslash, comma, openBrace, closeBrace, openBracket, closeBracket] = Buffer.from('"\\,{}[]');
/** Of one member, and of all that is outside the members. */
const longestPart = 16 * 2 ** 20;

/**
 * Hands over each member of the objects on the second level, and gives the document with those objects empty.
 * It only finds where the members end, and leaves all else to `JSON.parse`. `subject` is for errors.
 */
export async function streamMembers(
  source: ByteStream,
  subject: string,
  take: (name: string, value: Json) => void,
): Promise<Json> {
  const scanner = new Scanner();
  const outline = new Part(subject);
  const member = new Part(subject);
  for await (const chunk of source) {
    let start = 0;
    for (let end; (end = scanner.nextBorder(chunk, start)) < chunk.length; start = end + 1) {
      if (chunk[end] === openBrace) {
        outline.add(chunk.subarray(start, end + 1));
        continue;
      }
      member.add(chunk.subarray(start, end));
      for (const entry of Object.entries(member.parse("{", "}") as Record<string, Json>)) take(...entry);
      if (chunk[end] !== comma) outline.add(chunk.subarray(end, end + 1));
    }
    (scanner.isAmongMembers ? member : outline).add(chunk.subarray(start));
  }
  return outline.parse();
}

class Scanner {
  isAmongMembers = false;
  private depth = 0;
  private isInString = false;
  private isEscaped = false;

  /** Where the next brace or comma of an object on the second level is, or else the chunk's length. */
  nextBorder(chunk: Uint8Array, start: number): number {
    for (let index = start; index < chunk.length; index++) {
      const byte = chunk[index];
      if (this.isEscaped) this.isEscaped = false;
      else if (byte === quote) this.isInString = !this.isInString;
      else if (this.isInString) this.isEscaped = byte === backslash;
      else if (this.isBorder(byte)) return index;
    }
    return chunk.length;
  }

  private isBorder(byte: number | undefined): boolean {
    const wasAmongMembers = this.isAmongMembers;
    if (byte === openBrace || byte === openBracket) {
      if (++this.depth === 2) this.isAmongMembers = byte === openBrace;
    } else if (byte === closeBrace || byte === closeBracket) {
      if (this.depth-- === 2) this.isAmongMembers = false;
    }
    return this.isAmongMembers !== wasAmongMembers || (wasAmongMembers && this.depth === 2 && byte === comma);
  }
}

/** The bytes of some JSON, as they arrive. */
class Part {
  private pieces: Uint8Array[] = [];
  private size = 0;

  constructor(private readonly subject: string) {}

  add(piece: Uint8Array): void {
    this.size += piece.length;
    if (this.size > longestPart)
      throw new FirnError("limit-exceeded", `${this.subject} has a part of more than 16 MiB`);
    this.pieces.push(piece);
  }

  /** Empties the part. */
  parse(before = "", after = ""): Json {
    const text = before + Buffer.concat(this.pieces).toString() + after;
    [this.pieces, this.size] = [[], 0];
    try {
      return JSON.parse(text) as Json;
    } catch {
      throw new FirnError("invalid-json", `${this.subject} is not valid JSON`);
    }
  }
}
