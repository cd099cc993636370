// The markers that git leaves in a file after a merge that it could not finish.
import type { ErrorCode } from "../error-codes.ts";
import { FirnError } from "../errors.ts";

const marker = /^(?:[<>|]{7}(?: |\r?$)|={7}\r?$)/m;

export const conflictHint = "keep one side of the conflict and remove the markers";

/** Whether the line that has `offset` is a marker. */
export function isConflictAt(text: string, offset: number): boolean {
  const start = text.lastIndexOf("\n", offset - 1) + 1;
  return marker.exec(text.slice(start, start + 9))?.index === 0;
}

/** Where the first marker is, in a format in which no line may look like one. */
export function findConflict(text: string): { offset: number; line: number } | undefined {
  const offset = text.search(marker);
  return offset < 0 ? undefined : { offset, line: text.slice(0, offset).split("\n").length };
}

/** `source` names the file. */
export function refuseConflict(text: string, source: string, code: ErrorCode): void {
  const conflict = findConflict(text);
  if (!conflict) return;
  throw new FirnError(code, `${source} has a merge conflict at line ${conflict.line}`, {
    hint: conflictHint,
  });
}
