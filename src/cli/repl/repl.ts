// What the repl does with one input.
import type { NixValue } from "../../eval/nix-value.ts";
import { bytesToText } from "../../system/text/bytes.ts";
import type { FirnError } from "../../system/errors.ts";
import { hasCode } from "../../system/errors.ts";
import type { Output } from "../output/output.ts";
import { plainStyle } from "../output/colours.ts";
import type { ReplInvocation, Scope, Step } from "./scope.ts";

const attributeName = String.raw`([A-Za-z_][\w'-]*|"[^"]*")`;
const definition = new RegExp(
  String.raw`^(inherit[\s(]|${attributeName}(\s*\.\s*${attributeName})*\s*=(?!=))`,
);
const mostNamesShown = 20;

export class Repl {
  readonly output: Output;
  done = false;

  constructor(
    private readonly invocation: ReplInvocation,
    public scope: Scope,
  ) {
    this.output = invocation.output;
  }

  /** Takes a definition or an expression. Throws an error that `isUnfinished` knows if more lines are needed. */
  async evaluate(text: string): Promise<void> {
    if (definition.test(text)) return this.define(text);
    if (!/^(\s*#.*)*$/.test(text)) await this.print(this.scope.expression(text), 1);
  }

  async print(value: NixValue, depth: number): Promise<void> {
    const { bytes } = await value.render({ format: "repl", depth, colour: this.output.style !== plainStyle });
    this.output.line(bytesToText(bytes));
  }

  async load(step: Step): Promise<void> {
    const names = await this.scope.add(step);
    const more = names.length - mostNamesShown;
    this.output.line(`Added ${names.length} ${names.length === 1 ? "variable" : "variables"}.`);
    if (names.length > 0)
      this.output.line(names.slice(0, mostNamesShown).join(", ") + (more > 0 ? `, and ${more} more` : ""));
  }

  async reload(): Promise<void> {
    this.scope = await this.scope.reload((error) => this.report(error));
  }

  report(error: FirnError): void {
    this.invocation.context.events.emit({ type: "error", error: error.toRecord() });
  }

  quit(): void {
    this.done = true;
  }

  expandHome(path: string): string {
    return path.replace(/^~(?=\/|$)/, () => this.invocation.context.directories.home);
  }

  /** The last semicolon may be left out. */
  private async define(text: string): Promise<void> {
    try {
      await this.scope.add((scope) => scope.bindings(text));
    } catch (unfinished) {
      if (!isUnfinished(unfinished)) throw unfinished;
      await this.scope
        .add((scope) => scope.bindings(`${text}\n;`))
        .catch((error: unknown) => {
          throw hasCode(error, "syntax-error") ? unfinished : error;
        });
    }
  }
}

/** Whether the input itself, and not a file that it imports, ended too early. */
export function isUnfinished(error: unknown): boolean {
  return (
    hasCode(error, "syntax-error") &&
    error.message.includes("end of file") &&
    !error.position?.file.startsWith("/")
  );
}
