// Turns a failed evaluation into an error for people: the cause, the place in their own code, a hint.
import { bytesToText, type ByteString } from "../system/text/bytes.ts";
import type { ErrorCode } from "../system/error-codes.ts";
import {
  FirnError,
  toFirnError,
  type ErrorRecord,
  type SourcePosition,
  type TraceFrame,
} from "../system/errors.ts";
import { didYouMean, listOf } from "../system/text/suggestions.ts";
import { Attrs } from "./values/attrs.ts";
import { toEvalError, type ErrorKind, type EvalError, type Frame } from "./errors.ts";
import type { ParseRuntime } from "./runtime.ts";
import { noPosition, type Position, type Source } from "./sources.ts";
import { Lambda, type Value } from "./values/values.ts";

const mostNamesListed = 8;

const codes: Record<Exclude<ErrorKind, "external">, ErrorCode> = {
  syntax: "syntax-error",
  "duplicate-attribute": "evaluation-error",
  "undefined-variable": "undefined-variable",
  type: "type-error",
  coercion: "type-error",
  "missing-attribute": "missing-attribute",
  "missing-argument": "argument-error",
  "unexpected-argument": "argument-error",
  "invalid-argument": "evaluation-error",
  arithmetic: "evaluation-error",
  throw: "thrown",
  assertion: "assertion-failed",
  abort: "aborted",
  "infinite-recursion": "infinite-recursion",
  "stack-overflow": "stack-overflow",
  limit: "limit-exceeded",
  interrupted: "interrupted",
};

/** A longer trace loses its middle. */
const maxFrames = 1000;
/** How many of the user's own lines, and how many notes, are shown without `--show-trace`. */
const ownLinesShown = 3;
const notesShown = 20;
/** Longer lines, as in generated files, are not quoted. */
const longestExcerpt = 400;

export function explain(nix: ParseRuntime, thrown: unknown, isOwn: (source: Source) => boolean): FirnError {
  const error = toEvalError(thrown);
  const cause = causeOf(nix, error);
  if (cause.code === "interrupted") return new FirnError(cause.code, cause.message);

  const frames = framesOf(error);
  const isOwnPosition = (position: Position): boolean =>
    position !== noPosition && isOwn(nix.sources.sourceAt(position)!);
  const origin = frames.find((frame) => frame.position !== noPosition);
  const main = frames.find((frame) => isOwnPosition(frame.position)) ?? origin;
  const position = main && describePosition(nix, main.position);

  const linesShown = new Set([lineOf(position)]);
  let notes = 0;
  const trace: TraceFrame[] = [];
  for (const frame of frames) {
    if (frame === main && frame.kind !== "note") continue;
    const at = describePosition(nix, frame.position);
    const isNewOwnLine =
      linesShown.size <= ownLinesShown && isOwnPosition(frame.position) && !linesShown.has(lineOf(at));
    if (isNewOwnLine) linesShown.add(lineOf(at));
    const important = frame.kind === "note" ? ++notes <= notesShown : isNewOwnLine || frame === origin;
    const message = frame === origin && frame.kind !== "note" ? "raised here" : describeFrame(frame);
    trace.push({ message: readable(nix, message), position: at, important });
  }
  return new FirnError(cause.code, cause.message, {
    ...cause,
    position: cause.position ?? position,
    trace: [...(cause.trace ?? []), ...trace],
    cause: error.details.cause,
  });
}

/** The message of whatever was thrown, with no position. */
export function causeOf(nix: ParseRuntime, error: EvalError): ErrorRecord {
  const { cause, hint, misspelt } = error.details;
  if (error.kind === "external") return toFirnError(cause).toRecord();
  const advice = misspelt ? adviseOnName(misspelt.name, [...misspelt.among()], hint) : hint;
  return {
    code: codes[error.kind],
    message: readable(nix, error.message),
    hint: advice && readable(nix, advice),
  };
}

/** A near name if there is one, else the error's own hint, else some of the names that there are. */
function adviseOnName(name: string, known: readonly string[], hint: string | undefined): string | undefined {
  const advice = didYouMean(name, known) ?? hint;
  if (advice !== undefined || known.length === 0) return advice;
  return known.length <= mostNamesListed
    ? `the names here are ${listOf(known)}`
    : "check the spelling; no name here is like it";
}

/** The frames from the inside out, without those that say nothing or repeat an earlier one. */
function framesOf(error: EvalError): Frame[] {
  const all: Frame[] = [];
  for (let frame = error.trace; frame !== undefined; frame = frame.inner) all.push(frame);
  all.push(frameAt("value", error.details.position ?? noPosition));
  all.reverse();
  const afterOrigin = all.findIndex((frame) => frame.position !== noPosition) + 1 || all.length;
  all.splice(afterOrigin, 0, frameAt("culprit", whereWritten(error.details.culprit)));

  const seen = new Set<string | Position>([noPosition]);
  const frames = all.filter(({ kind, text, position }) => {
    const key = kind === "note" ? `${text}` : position;
    return !seen.has(key) && seen.add(key);
  });
  frames.splice(maxFrames / 2, frames.length - maxFrames);
  return frames;
}

function frameAt(kind: Frame["kind"], position: Position): Frame {
  return { kind, text: undefined, position, inner: undefined };
}

/** Only functions and sets know. */
function whereWritten(value: Value | undefined): Position {
  if (value instanceof Lambda) return value.code.describe().position;
  return value instanceof Attrs ? value.positionOf(value.names[0] ?? "") : noPosition;
}

function describeFrame({ kind, text }: Frame): string {
  switch (kind) {
    case "note":
      return text ?? "";
    case "builtin":
      return `while calling builtins.${text}`;
    case "call":
      return text === undefined ? "while calling a function" : `while calling '${text}'`;
    case "attribute":
      return `while evaluating '${text}'`;
    case "culprit":
      return "the value is written here";
    case "value":
      return "while evaluating this";
  }
}

/** A position with its line, as text. The column counts characters, so that a caret lines up. */
export function describePosition(nix: ParseRuntime, position: Position): SourcePosition | undefined {
  const place = nix.sources.locate(position);
  if (place === undefined) return undefined;
  const { source, line } = place;
  const bytes = source.line(line);
  const file = readable(nix, source.name);
  if (bytes.length > longestExcerpt) return { file, line, column: place.column };
  const column = bytesToText(bytes.slice(0, place.column - 1) as ByteString).length + 1;
  return { file, line, column, text: bytesToText(bytes as ByteString) };
}

function lineOf(position: SourcePosition | undefined): string {
  return `${position?.file}:${position?.line}`;
}

function readable(nix: ParseRuntime, bytes: string): string {
  return bytesToText(nix.host.display(bytes) as ByteString);
}
