// One command line, from its words to its exit status.
import { type Context, createContext } from "../../system/context.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { firnVersion, nixVersion } from "../../system/installation.ts";
import { withSourceLines } from "../../system/source-maps.ts";
import { type Command, isGroup } from "../command.ts";
import { exitInterrupted } from "./interrupt-deadline.ts";
import { inherited } from "./inherited.ts";
import { leaveDeletedFolder } from "./deleted-folder.ts";
import { exitStatusOf } from "./exit-status.ts";
import { inNixWording, lastErrorsOfNix } from "../output/reporters/nix-wording.ts";
import { Interrupts } from "./interrupts.ts";
import { type GivenFlag, type Invocation, Resources } from "./invocation.ts";
import { inheritedFlags, overridesOf, ownFlags } from "../options/every-command.ts";
import { Output, type ResultFormat } from "../output/output.ts";
import { argumentValues, flagValues, forwardingHint, type Parsed, parseWords } from "./parser.ts";
import { chooseReporter } from "../output/reporters/choose.ts";
import { errorJson } from "../output/reporters/errors-and-warnings.ts";
import { PlainReporter } from "../output/reporters/plain.ts";
import type { Reporter } from "../output/reporters/reporter.ts";
import type { CommandLine } from "./shebang.ts";
import { ReaderGone, Stream } from "../output/stream.ts";
import { commandName, findCommand, type Found, unknownCommand } from "./command-tree.ts";
import { explainNames, workingFolder } from "../../system/files/names.ts";
import { fitAddressSpace } from "../../system/process/address-space.ts";

export class Dispatcher {
  private readonly interrupts: Interrupts = new Interrupts(() => this.fail(this.interrupts.signal.reason));
  private reporter: Reporter;
  private output: Output;
  private context: Context | undefined;
  private debug = false;

  /** `nixName` is the one of Nix's names that Firn was started under, if any. */
  static async prepare(nixName?: string): Promise<Dispatcher> {
    return new Dispatcher(await Stream.open(1, process.env), await Stream.open(2, process.env), nixName);
  }

  private constructor(
    private readonly stdout: Stream,
    private readonly stderr: Stream,
    private readonly nixName: string | undefined,
  ) {
    this.reporter = new PlainReporter(stderr, { verbosity: 0, buildLogs: false, showTrace: () => false });
    this.output = new Output(stdout, this.reporter, "text");
  }

  /** Never throws: a failure is reported, and is in the status. */
  async execute(words: readonly string[]): Promise<number> {
    // A script that asks for JSON gets it even if its command line cannot be parsed.
    if (words.find((word) => word === "--json" || word === "--") === "--json")
      this.output = new Output(this.stdout, this.reporter, "json");
    try {
      const baseDirectory = workingFolder();
      leaveDeletedFolder();
      return await this.dispatch({ words, baseDirectory });
    } catch (error) {
      return this.fail(error);
    }
  }

  /** Reports a failure, and gives its status. After a signal it ends the process. */
  fail(thrown: unknown): number {
    if (thrown instanceof ReaderGone && !this.interrupts.signal.aborted) return 0;
    const error = this.interrupts.signal.aborted
      ? new FirnError("interrupted", "interrupted")
      : explainNames(toFirnError(thrown));
    this.reporter.finish();
    for (const each of this.nixName ? lastErrorsOfNix(error.toRecord()) : [error]) this.reporter.fail(each);
    if (this.debug && error.cause instanceof Error)
      this.stderr.line(withSourceLines(error.cause.stack ?? ""));
    try {
      if (this.output.wantsJson && this.output.isEmpty && !this.nixName)
        this.output.result({ error: errorJson(error) });
    } catch {
      // Standard error has told the story, and the status still must.
    }
    if (this.interrupts.signal.aborted) exitInterrupted();
    return exitStatusOf(error, this.nixName);
  }

  private async dispatch(line: CommandLine, isScript = false): Promise<number> {
    const top = this.nixName === "nix" ? (await import("../stand-in/commands.ts")).default : undefined;
    const found = await findCommand(line.words, top);
    const { node, path, stray } = found;
    if (isGroup(node) && stray !== undefined) {
      const mayBeScript = !isScript && stray === line.words[0];
      const script = mayBeScript && (await import("./shebang.ts")).readScript(stray, line.words.slice(1));
      if (script) return this.dispatch(script, true);
      throw await unknownCommand(stray, found);
    }

    const own = isGroup(node) ? {} : ownFlags(node);
    const words = (!isGroup(node) && node.expand?.(found.rest)) || found.rest;
    const forwards = !isGroup(node) && Object.values(node.args ?? {}).some((argument) => argument.forwarded);
    const parsed = parseWords(words, { ...own, ...inheritedFlags(own) }, commandName(path), { forwards });
    const isGiven = (name: string): boolean => !(name in own) && count(parsed.given, name) > 0;
    if (isGiven("version") && this.nixName) {
      this.stdout.line(`${this.nixName} (Nix) ${nixVersion}`);
      if (!isGiven("verbose")) return 0;
      const context = this.createContext(overridesOf(parsed.given, own), line.baseDirectory);
      this.stdout.line((await import("../stand-in/version.ts")).installationLines(context).join("\n"));
      return 0;
    }
    if (isGiven("version")) {
      // Firn's version would look like an answer about that package.
      if (parsed.operands.length > 0 && !path[0]?.startsWith("nix-")) {
        throw new FirnError(
          "usage",
          `'--version' asks for Firn's version, not that of '${parsed.operands[0]}'`,
          {
            hint: forwards ? forwardingHint("--version") : "'firn info' shows the version of a package",
          },
        );
      }
      this.stdout.line(`firn ${firnVersion()} (compatible with Nix) ${nixVersion}`);
      return 0;
    }
    if (isGiven("help") || isGroup(node)) {
      const asked = isGiven("help") || path.length === 0;
      await (
        await import("../manual/help.ts")
      ).printHelp(found, new Output(asked ? this.stdout : this.stderr, this.reporter, "text"));
      if (forwards && parsed.operands.length > 0)
        this.stderr.line(`\nThis is the help of Firn; ${forwardingHint("--help")}`);
      if (asked) return 0;
      throw new FirnError("usage", `'${commandName(path)}' needs a command`);
    }
    return this.runCommand(node, found, parsed, line);
  }

  private async runCommand(
    command: Command,
    { path }: Found,
    { given, operands }: Parsed,
    line: CommandLine,
  ): Promise<number> {
    await this.chooseReporting(command, path, given);
    fitAddressSpace();
    const own = ownFlags(command);
    const args = argumentValues(operands, command.args ?? {}, commandName(path));
    const overrides = overridesOf(given, own);
    const context = this.createContext(overrides, line.baseDirectory);
    const { output, interrupts, reporter } = this;
    const resources = new Resources(context);
    const invocation = {
      args,
      flags: flagValues(given, own),
      given,
      words: line.words,
      overrides,
      context,
      output,
      errorOutput: new Output(this.stderr, reporter, "text"),
      standsIn: this.nixName !== undefined,
      resources,
      interrupts,
      reporter,
    };

    let status;
    try {
      status = await command.run(invocation as Parameters<Command["run"]>[0]);
    } finally {
      await resources.close();
    }
    await interrupts.throwIfInterrupted();
    reporter.finish();
    if (output.wantsJson && output.isEmpty) output.result({});
    return status ?? 0;
  }

  private async chooseReporting(
    command: Command,
    path: readonly string[],
    given: readonly GivenFlag[],
  ): Promise<void> {
    const has = (name: string): boolean => count(given, name) > 0;
    // The classic commands show build output unless told not to.
    const classic = path[0]?.startsWith("nix-") ?? false;
    this.debug = has("debug");
    this.reporter = await chooseReporter(
      given.findLast(({ name }) => name === "log-format")?.values[0],
      this.stderr,
      {
        verbosity: this.debug ? Infinity : count(given, "verbose") - count(given, "quiet"),
        buildLogs: has("print-build-logs") || (classic && !has("no-build-output") && !has("quiet")),
        bareLogs: classic && !has("print-build-logs"),
        showTrace: () => this.context?.settings["show-trace"] ?? false,
      },
    );
    const pretty = has("pretty") || (this.stdout.isTerminal && !has("no-pretty"));
    const format: ResultFormat =
      command.json === undefined || !has("json") ? "text" : pretty ? "pretty-json" : "json";
    this.output = new Output(this.stdout, this.reporter, format);
  }

  private createContext(overrides: Invocation["overrides"], cwd: string): Context {
    const { signal } = this.interrupts;
    const context = createContext({
      env: inherited.env,
      cwd,
      overrides,
      signal,
      onEvent: (event) => {
        this.interrupts.notice(event);
        this.reporter.handle(
          this.nixName && event.type === "error" ? { ...event, error: inNixWording(event.error) } : event,
        );
      },
    });
    const confirm = async (question: string): Promise<boolean> => {
      if (!process.stdin.isTTY) return false;
      this.reporter.finish();
      return (await import("../output/prompt.ts")).confirm(question, signal);
    };
    return (this.context = this.stderr.isTerminal ? { ...context, confirm } : context);
  }
}

function count(given: readonly GivenFlag[], name: string): number {
  return given.filter((flag) => flag.name === name).length;
}
