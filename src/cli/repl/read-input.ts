// Reads inputs from a terminal or a pipe until the user leaves.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface, type Interface } from "node:readline";
import { replaceFile } from "../../system/files/atomic-files.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { firnVersion } from "../../system/installation.ts";
import { ReaderGone } from "../output/stream.ts";
import { complete } from "./completion.ts";
import { isUnfinished, Repl } from "./repl.ts";
import { type ReplInvocation, Scope } from "./scope.ts";
import { runReplCommand } from "./colon-commands.ts";

const prompt = "firn> ";
const historySize = 1000;

export async function runRepl(invocation: ReplInvocation): Promise<void> {
  const { args, flags, output } = invocation;
  const repl = new Repl(invocation, await Scope.open(invocation));
  output.line(`Firn ${firnVersion()}\nType :? for help.`);
  const hasRoot = flags.file !== undefined || flags.expr !== undefined;
  for (const text of args.installables.length === 0 && hasRoot ? [""] : args.installables) {
    await repl.load(async ({ resolver, args: autoArgs }) => {
      if (!hasRoot && !text.includes("#")) return (await resolver.flake(text)).outputs;
      const installable = await resolver.resolve(text);
      if (installable.kind === "path")
        throw new FirnError("invalid-installable", `'${text}' is a store path, which has no value`);
      return flags.file === undefined ? installable.value : installable.value.autoCall(autoArgs);
    });
  }
  await new Loop(invocation, repl).run();
}

class Loop {
  private readonly isInteractive: boolean;
  private readonly lines: Interface;
  /** The lines so far of an input that is not finished. */
  private pending = "";
  /** Lines that were pasted or typed ahead. They are on the screen already, so they get no prompt. */
  private waiting = 0;
  /** Set while something is being evaluated. */
  private busy?: AbortController;

  constructor(
    private readonly invocation: ReplInvocation,
    private readonly repl: Repl,
  ) {
    const { context, output } = invocation;
    this.isInteractive = output.isTerminal && process.stdin.isTTY;
    this.lines = createInterface({
      input: process.stdin,
      output: this.isInteractive ? process.stdout : undefined,
      terminal: this.isInteractive,
      signal: context.signal,
      history: this.isInteractive ? readHistory(context) : [],
      historySize,
      removeHistoryDuplicates: true,
      completer: (line: string, done: (error: null, completions: [string[], string]) => void) =>
        void this.stoppably(() => complete(repl, line)).then((completions) => done(null, completions)),
    });
    this.lines.on("line", () => this.waiting++);
    this.lines.on("SIGINT", () => this.interrupt());
    this.lines.on("history", (history) => writeHistory(context, history));
  }

  async run(): Promise<void> {
    const { interrupts, output } = this.invocation;
    interrupts.redirectControlC(() => this.interrupt());
    try {
      this.prompt();
      for await (const line of this.lines) {
        await this.stoppably(() => this.take(line));
        if (this.repl.done) return;
        if (--this.waiting === 0) this.prompt();
      }
      if (this.isInteractive) output.line();
      if (this.pending !== "")
        this.repl.report(new FirnError("syntax-error", "the input ended in the middle of an expression"));
    } finally {
      interrupts.redirectControlC(undefined);
      this.lines.close();
      process.stdin.destroy();
    }
  }

  private async take(line: string): Promise<void> {
    const input = this.pending + line;
    this.pending = "";
    try {
      const text = input.trim();
      await (text.startsWith(":") ? runReplCommand(this.repl, text) : this.repl.evaluate(text));
    } catch (error) {
      if (error instanceof ReaderGone || this.invocation.context.signal.aborted) throw error;
      if (isUnfinished(error)) this.pending = `${input}\n`;
      else this.repl.report(toFirnError(error));
    }
  }

  private async stoppably<T>(work: () => Promise<T>): Promise<T> {
    const busy = (this.busy = new AbortController());
    const { signal } = this.invocation.context;
    const stop = (): void => busy.abort();
    signal.addEventListener("abort", stop);
    this.repl.scope.signal = busy.signal;
    try {
      return await work();
    } finally {
      signal.removeEventListener("abort", stop);
      this.busy = undefined;
    }
  }

  /** Ctrl-C stops the evaluation if there is one, and otherwise drops what has been typed. */
  private interrupt(): void {
    if (this.busy) return this.busy.abort();
    this.pending = "";
    if (!this.isInteractive) return;
    this.lines.write(null, { ctrl: true, name: "e" });
    this.lines.write(null, { ctrl: true, name: "u" });
    this.prompt();
  }

  private prompt(): void {
    if (!this.isInteractive) return;
    if (this.pending === "") this.invocation.output.line();
    this.lines.setPrompt(this.pending === "" ? prompt : " ".repeat(prompt.length));
    this.lines.prompt(true);
  }
}

function historyFile({ directories }: Context): string {
  return join(directories.state, "firn", "repl-history");
}

/** Newest first, as readline has it. The repl works without its history, so failures are only noted. */
function readHistory(context: Context): string[] {
  try {
    return readFileSync(historyFile(context), "utf8").split("\n").filter(Boolean).reverse();
  } catch {
    return [];
  }
}

function writeHistory(context: Context, history: readonly string[]): void {
  try {
    replaceFile(historyFile(context), `${history.toReversed().join("\n")}\n`, { mode: 0o600 });
  } catch (error) {
    context.events.debug(toFirnError(error).message);
  }
}
