// The few constructs of man(7) that the pages need.

const lineWidth = 78;

/** Makes text literal. */
export function escape(text: string): string {
  return text
    .replaceAll("\\", "\\e")
    .replaceAll("-", "\\-")
    .replaceAll("'", "\\(aq")
    .replaceAll("`", "\\(ga")
    .replace(
      /[^\0-\x7f]/gu,
      (character) => `\\[u${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")}]`,
    );
}

export function bold(text: string): string {
  return `\\fB${escape(text)}\\fR`;
}

/** Running text. Blank lines separate paragraphs. */
export function paragraphs(text: string, separator: ".PP" | ".IP" = ".PP"): string[] {
  return text
    .trim()
    .split(/\n\s*\n/)
    .flatMap((paragraph, index) => [
      ...(index > 0 ? [separator] : []),
      ...wrap(escape(paragraph)).map(textLine),
    ]);
}

/** A term in bold, with its explanation indented below. */
export function definition(term: string, text: string): string[] {
  return [".TP", bold(term), ...paragraphs(text, ".IP")];
}

/** Lines that are set as they are. */
export function verbatim(text: string): string[] {
  return [".RS 4", ".nf", ...text.split("\n").map((line) => textLine(escape(line))), ".fi", ".RE"];
}

/** A section, or nothing if it would be empty. */
export function section(title: string, lines: readonly string[]): string[] {
  // A heading starts a paragraph already.
  return lines.length === 0 ? [] : [`.SH ${title}`, ...(lines[0] === ".PP" ? lines.slice(1) : lines)];
}

/** A line that starts with a dot would be a request. */
function textLine(line: string): string {
  return line.startsWith(".") ? `\\&${line}` : line;
}

function wrap(text: string): string[] {
  return text.replace(/\s+/g, " ").match(new RegExp(`\\S.{0,${lineWidth - 1}}(?= |$)|\\S+`, "g")) ?? [];
}
