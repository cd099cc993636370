// Removes the common indentation of a `''` string.
import { Char } from "./characters.ts";
import type { Expression } from "./tree.ts";

/** Text as it was written, the text that an escape stands for, or an interpolation. */
export type Piece = string | { kind: "escape"; text: string } | Expression;

/** The least indentation of any line that holds more than spaces. */
function commonIndentation(pieces: readonly Piece[]): number {
  let least = Infinity;
  // The indentation of the current line while it has only spaces, and -1 after that.
  let current = 0;
  for (const piece of pieces) {
    if (typeof piece !== "string") {
      if (current >= 0) least = Math.min(least, current);
      current = -1;
      continue;
    }
    for (let offset = 0; offset < piece.length; offset++) {
      if (current < 0 && (offset = piece.indexOf("\n", offset)) < 0) break;
      const byte = piece.charCodeAt(offset);
      if (byte === Char.Newline) current = 0;
      else if (byte === Char.Space) current++;
      else [least, current] = [Math.min(least, current), -1];
    }
  }
  return least;
}

/** A last line of nothing but spaces is dropped. */
function trimLastLine(text: string): string {
  let end = text.length;
  while (end > 0 && text.charCodeAt(end - 1) === Char.Space) end--;
  return end > 0 && text.charCodeAt(end - 1) === Char.Newline ? text.slice(0, end) : text;
}

/** The pieces without their indentation. Those that become empty are left out. */
export function stripIndentation(pieces: readonly Piece[]): (string | Expression)[] {
  const indentation = commonIndentation(pieces);
  const result: (string | Expression)[] = [];
  let toDrop = indentation;
  for (let index = 0; index < pieces.length; index++) {
    const piece = pieces[index]!;
    if (typeof piece !== "string" && piece.kind !== "escape") {
      result.push(piece);
      toDrop = 0;
      continue;
    }
    // As in Nix, an escaped newline starts a line here, though it did not when lines were measured.
    const whole = typeof piece === "string" ? piece : piece.text;
    const text = index === pieces.length - 1 ? trimLastLine(whole) : whole;
    let stripped = "";
    for (let offset = 0; ;) {
      for (; toDrop > 0 && offset < text.length && text.charCodeAt(offset) === Char.Space; toDrop--) offset++;
      if (offset === text.length) break;
      const newline = text.indexOf("\n", offset);
      const end = newline < 0 ? text.length : newline + 1;
      stripped += text.slice(offset, end);
      toDrop = newline < 0 ? 0 : indentation;
      offset = end;
    }
    if (stripped !== "") result.push(stripped);
  }
  return result;
}
