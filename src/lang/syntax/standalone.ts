// Parses a file that is only to be read, such as a flake.nix for its inputs. It loads no evaluator.
import type { SourcePosition } from "../../system/errors.ts";
import { describePosition, explain } from "../explain.ts";
import { directoryOf } from "../values/paths.ts";
import { defaultLanguageSettings, type LanguageSettings, type ParseRuntime } from "../runtime.ts";
import { SourceTable, type Origin, type Position } from "../sources.ts";
import { withoutByteOrderMark } from "./encoding.ts";
import { Parser } from "./parser.ts";
import type { Expression } from "./tree.ts";
import { Words } from "./words.ts";

export interface ParsedFile {
  /** Its variables are not resolved, and its bindings are in the order of the text. */
  readonly tree: Expression;
  locate(position: Position): SourcePosition | undefined;
}

/** `text` and `path` are byte strings. Warnings are left to the evaluation, and errors are `FirnError`s. */
export function parseStandalone(
  text: string,
  path: string,
  settings?: Partial<LanguageSettings>,
): ParsedFile {
  const nix: ParseRuntime = {
    host: { homeDirectory: () => "/~", display: (same) => same, log() {} },
    settings: { ...defaultLanguageSettings, ...settings },
    sources: new SourceTable(),
  };
  try {
    const origin: Origin = { kind: "file", path };
    const source = nix.sources.add(origin, withoutByteOrderMark(text, origin));
    const tree = new Parser(nix, new Words(), source, directoryOf(path)).parseExpression();
    return { tree, locate: (position) => describePosition(nix, position) };
  } catch (thrown) {
    throw explain(nix, thrown, () => true);
  }
}
