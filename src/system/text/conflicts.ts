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

/** For a format in which no line may look like a marker. `source` names the file. */
export function refuseConflict(text: string, source: string, code: ErrorCode): void {
  const found = marker.exec(text);
  if (!found) return;
  const line = text.slice(0, found.index).split("\n").length;
  throw new FirnError(code, `${source} has a merge conflict at line ${line}`, { hint: conflictHint });
}
