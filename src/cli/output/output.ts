import { stripVTControlCharacters } from "node:util";
import type { ByteStream } from "../../system/text/bytes.ts";
import { isJsonObject, type Json, type JsonObject, sortedJson } from "../../system/text/json.ts";
import type { Reporter } from "./reporters/reporter.ts";
import type { Style } from "./colours.ts";
import { printable, printableJson } from "./control-characters.ts";
import type { Stream } from "./stream.ts";

export type ResultFormat = "text" | "json" | "pretty-json";

/** Where a command puts its result: standard output. All else goes through the context's events. */
export class Output {
  private written = false;
  private included: JsonObject = {};

  constructor(
    private readonly stream: Stream,
    private readonly reporter: Reporter,
    private readonly format: ResultFormat,
  ) {}

  get wantsJson(): boolean {
    return this.format !== "text";
  }

  get isEmpty(): boolean {
    return !this.written;
  }

  get style(): Style {
    return this.stream.style;
  }

  get width(): number {
    return this.stream.width;
  }

  get isTerminal(): boolean {
    return this.stream.isTerminal;
  }

  /** Adds fields to the JSON object that will be the result. */
  include(fields: JsonObject): void {
    this.included = { ...this.included, ...fields };
  }

  /** Prints `data` under `--json`, and otherwise the lines for people. */
  result(data: Json, lines: () => Iterable<string> = () => []): void {
    if (this.wantsJson) this.jsonText(sortedJson(isJsonObject(data) ? { ...this.included, ...data } : data));
    else this.lines(lines());
  }

  /** Prints a JSON document that is already text. */
  jsonText(compact: string): void {
    const isPretty = this.wantsJson ? this.format === "pretty-json" : this.isTerminal;
    const document = isPretty ? indentJson(compact) : compact;
    this.raw(`${printableJson(document)}\n`);
  }

  /** Prints a line for people, without any control character but the style's own. */
  line(text = ""): void {
    this.write(() => this.stream.line(text));
  }

  lines(lines: Iterable<string>): void {
    const all = [...lines];
    if (all.length > 0) this.line(all.join("\n"));
  }

  /** Prints exactly these bytes, or this text as UTF-8. */
  raw(data: Uint8Array | string): void {
    this.write(() => this.stream.write(data));
  }

  async pipe(source: ByteStream): Promise<void> {
    for await (const chunk of source) this.raw(chunk);
  }

  /** Prints what a builder printed: exactly into a file or a pipe, but on a terminal only its text. */
  async log(source: ByteStream): Promise<void> {
    if (!this.isTerminal) return this.pipe(source);
    const { createInterface } = await import("node:readline");
    const { Readable } = await import("node:stream");
    for await (const line of createInterface(Readable.from(source))) this.line(printable(line));
  }

  private write(action: () => void): void {
    this.written = true;
    this.reporter.aside(action);
  }
}

/** Works on the text, since parsing it would round large integers. */
function indentJson(compact: string): string {
  let depth = 0;
  const newline = (): string => `\n${"  ".repeat(depth)}`;
  return compact.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|\{\}|\[\]|[[\]{},:]|\s/g, (token) => {
    if (token.trim() === "") return "";
    if (token.length > 1) return token;
    if (token === ":") return ": ";
    if (token !== ",") depth += "[{".includes(token) ? 1 : -1;
    return "]}".includes(token) ? newline() + token : token + newline();
  });
}

/** Lays rows out in aligned columns. */
export function columns(rows: readonly (readonly string[])[], gap = 2): string[] {
  const lengthOf = (cell: string): number => [...stripVTControlCharacters(cell)].length;
  const widths: number[] = [];
  for (const row of rows)
    row.forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, lengthOf(cell))));
  return rows.map((row) =>
    row
      .map((cell, index) => cell + " ".repeat(widths[index]! - lengthOf(cell) + gap))
      .join("")
      .trimEnd(),
  );
}
