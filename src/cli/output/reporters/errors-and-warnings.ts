// How errors and warnings look: the cause, the place, the way there, and the next step.
import type { ErrorRecord, SourcePosition, TraceFrame } from "../../../system/errors.ts";
import { withSourceLines } from "../../../system/source-maps.ts";
import type { JsonObject } from "../../../system/text/json.ts";
import { countOf } from "../../../system/text/sizes.ts";
import type { Style } from "../colours.ts";
import { printable } from "../control-characters.ts";

const longestExcerpt = 120;
const mostFrames = 200;

export function formatError(error: ErrorRecord, style: Style, showTrace: boolean): string {
  const log = error.log?.length
    ? [
        `  last ${countOf(error.log.length, "line")} of the log:`,
        ...error.log.map((line) => `  ${style.dim(">")} ${printable(line)}`),
      ]
    : [];
  return [
    `${style.bold(style.red("error:"))} ${printable(error.message)}`,
    ...formatPosition(error.position, style),
    ...formatTrace(error.trace ?? [], style, showTrace),
    ...log,
    ...formatFault(error.faultStack),
    ...formatHint(error.hint, style),
  ].join("\n");
}

/** Gives only the places, since the bundler has shortened the functions' names. */
function formatFault(stack: string | undefined): string[] {
  if (stack === undefined) return [];
  const frames = withSourceLines(stack).matchAll(/^ {4}at (?:[^(\n]*\()?(.*:\d+:\d+)\)?$/gm);
  return Array.from(frames, ([, place]) => `  at ${printable(place!)}`);
}

export function formatHint(hint: string | undefined, style: Style): string[] {
  return hint === undefined ? [] : [`${style.bold(style.cyan("hint:"))} ${printable(hint)}`];
}

export function formatPosition(position: SourcePosition | undefined, style: Style): string[] {
  if (!position) return [];
  const { line, text } = position;
  const place = `  at ${style.blue(placeOf(position))}`;
  if (text === undefined) return [place];

  // Columns count bytes, as in Nix, and a caret counts characters.
  const bytes = Buffer.from(text);
  const visible = (part: Buffer): string[] => [...printable(part.toString().replaceAll("\t", "  "))];
  let before = visible(bytes.subarray(0, position.column - 1));
  let after = visible(bytes.subarray(position.column - 1));
  if (before.length + after.length > longestExcerpt) {
    const half = longestExcerpt / 2;
    if (before.length > half) before = ["…", ...before.slice(-half)];
    if (after.length > half) after = [...after.slice(0, half), "…"];
  }
  const gutter = (label: string): string => style.dim(`    ${label.padStart(String(line).length)} |`);
  return [
    place,
    `${gutter(String(line))} ${before.join("")}${after.join("")}`,
    `${gutter("")} ${" ".repeat(before.length)}${style.red("^")}`,
  ];
}

/** The `error` member of a failed command's JSON document. */
export function errorJson({ code, message, hint, position, log, details }: ErrorRecord): JsonObject {
  return {
    ...details,
    code,
    message,
    hint,
    log,
    position: position && { file: position.file, line: position.line, column: position.column },
  };
}

function formatTrace(frames: readonly TraceFrame[], style: Style, showAll: boolean): string[] {
  const shown = (showAll ? frames : frames.filter((frame) => frame.important)).slice(0, mostFrames);
  const lines = shown.flatMap(({ message, position }) => {
    const heading = `  … ${printable(message)}`;
    if (showAll) return [heading, ...formatPosition(position, style).map((line) => `  ${line}`)];
    return position ? `${heading} ${style.dim(`at ${placeOf(position)}`)}` : heading;
  });
  const folded = frames.length - shown.length;
  if (folded > 0)
    lines.push(
      style.dim(`  (${countOf(folded, "more frame")}${showAll ? "" : "; --show-trace shows them"})`),
    );
  return lines;
}

function placeOf({ file, line, column }: SourcePosition): string {
  return `${printable(file)}:${line}:${column}`;
}
