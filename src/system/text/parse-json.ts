import { decodeText } from "../files/text-file.ts";
import { FirnError } from "../errors.ts";
import type { ErrorCode } from "../error-codes.ts";
import type { Json } from "./json.ts";
import { refuseConflict } from "./merge-conflicts.ts";

/** Parses a JSON file however it was saved. `source` names it in errors. */
export function parseJson(
  content: Uint8Array | string,
  source: string,
  code: ErrorCode = "invalid-json",
): Json {
  const text = typeof content === "string" ? content : decodeText(content);
  try {
    return JSON.parse(text) as Json;
  } catch (error) {
    refuseConflict(text, source, code);
    const reason = text.trim() ? withLine((error as Error).message, text) : "it is empty";
    throw new FirnError(code, `${source} is not valid JSON: ${reason}`);
  }
}

/** V8 tells the place of a fault by its offset, or by quoting ten characters on each side of it. */
function withLine(message: string, text: string): string {
  const [, fault, offset] = /^(.*?)(?: in JSON)? at position (\d+)/s.exec(message) ?? [];
  if (fault !== undefined) return `${fault} at line ${lineAt(text, Number(offset))}`;
  const [, token, cut, excerpt] = /^Unexpected token '(.)', (\.{3})?"(.*)"/s.exec(message) ?? [];
  if (excerpt === undefined) return message;
  const place = text.indexOf(excerpt) + (cut ? 10 : excerpt.indexOf(token!));
  return `unexpected '${token}' near line ${lineAt(text, place)}`;
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}
