// A cursor over a document in a data format.
import { EvalError } from "../errors.ts";
import { isValidUtf8 } from "./utf8.ts";
import { conflictHint, isConflictAt } from "../../system/text/merge-conflicts.ts";

export class Scanner {
  offset: number;
  private readonly subject: string;

  /** `format` and `file` are for errors. A byte-order mark is skipped. */
  constructor(
    readonly text: string,
    format: string,
    file?: string,
  ) {
    this.subject = file === undefined ? format : `the ${format} of '${file}'`;
    this.offset = text.startsWith("\xef\xbb\xbf") ? 3 : 0;
    if (!isValidUtf8(text))
      throw new EvalError("invalid-argument", `cannot parse ${this.subject}: it is not valid UTF-8`);
  }

  get atEnd(): boolean {
    return this.offset >= this.text.length;
  }

  get next(): string {
    return this.text.charAt(this.offset);
  }

  /** Moves past a match of a sticky pattern, and returns it. */
  match(pattern: RegExp): string | undefined {
    const start = (pattern.lastIndex = this.offset);
    if (!pattern.test(this.text)) return undefined;
    return this.text.slice(start, (this.offset = pattern.lastIndex));
  }

  accept(token: string): boolean {
    if (!this.text.startsWith(token, this.offset)) return false;
    this.offset += token.length;
    return true;
  }

  expect(token: string): void {
    if (!this.accept(token)) throw this.error(`expected '${token}'`);
  }

  error(problem: string): EvalError {
    const lines = this.text.slice(0, this.offset).split("\n");
    const place = this.atEnd ? "its end" : `line ${lines.length}, column ${lines.at(-1)!.length + 1}`;
    const isConflict = isConflictAt(this.text, this.offset);
    return new EvalError(
      "invalid-argument",
      `cannot parse ${this.subject} at ${place}: ${isConflict ? "it has a merge conflict" : problem}`,
      { hint: isConflict ? conflictHint : undefined },
    );
  }
}
