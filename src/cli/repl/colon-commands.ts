// The repl's commands, which start with a colon.
import { resolve } from "node:path";
import type { NixValue } from "../../eval/nix-value.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { typePhrases } from "../../lang/values/values.ts";
import { collectBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { columns } from "../output/output.ts";
import type { Repl } from "./repl.ts";
import { didYouMean } from "../../system/text/suggestions.ts";

export interface ReplCommand {
  /** The first is shown in help. */
  readonly names: readonly string[];
  readonly argument?: "expr" | "path" | "flake";
  readonly summary: string;
  run(repl: Repl, argument: string): Promise<void> | void;
}

export const replCommands: readonly ReplCommand[] = [
  {
    names: [":a", ":add"],
    argument: "expr",
    summary: "Add the attributes of a set to the scope",
    run: (repl, text) => repl.load((scope) => scope.expression(text)),
  },
  {
    names: [":b"],
    argument: "expr",
    summary: "Build a derivation",
    run: (repl, text) => build(repl, text, false),
  },
  {
    names: [":bl"],
    argument: "expr",
    summary: "Build a derivation, and link to its outputs from this folder",
    run: (repl, text) => build(repl, text, true),
  },
  {
    names: [":doc"],
    argument: "expr",
    summary: "Show the documentation of a function or an attribute",
    run: document,
  },
  {
    names: [":l", ":load"],
    argument: "path",
    summary: "Add the attributes of a Nix file to the scope",
    run: (repl, path) =>
      repl.load((scope) => scope.evaluator.file(repl.expandHome(path)).autoCall(scope.args)),
  },
  {
    names: [":lf", ":load-flake"],
    argument: "flake",
    summary: "Add the outputs and inputs of a flake to the scope",
    run: (repl, reference) =>
      repl.load(async (scope) => (await scope.resolver.flake(repl.expandHome(reference))).value),
  },
  { names: [":log"], argument: "expr", summary: "Show the log of a derivation's build", run: showLog },
  {
    names: [":p", ":print"],
    argument: "expr",
    summary: "Print a value to any depth, or a string as it is",
    run: print,
  },
  { names: [":q", ":quit"], summary: "Leave the repl", run: (repl) => repl.quit() },
  { names: [":r", ":reload"], summary: "Read all files and flakes again", run: (repl) => repl.reload() },
  {
    names: [":t"],
    argument: "expr",
    summary: "Show the type of a value",
    run: async (repl, text) => repl.output.line(typePhrases[await repl.scope.expression(text).type()]),
  },
  { names: [":?", ":help"], summary: "Show this list", run: help },
];

/** Runs a line that starts with a colon. */
export async function runReplCommand(repl: Repl, text: string): Promise<void> {
  const [, name = "", argument = ""] = /^(\S+)\s*(.*)$/s.exec(text)!;
  const command = replCommands.find(({ names }) => names.includes(name));
  if (!command) {
    const hint = didYouMean(
      name,
      replCommands.flatMap(({ names }) => names.filter(({ length }) => length > 2)),
    );
    throw new FirnError("usage", `unknown command '${name}'`, { hint: hint ?? "':?' lists the commands" });
  }
  if (command.argument && argument === "")
    throw new FirnError("usage", `'${name}' needs an argument: ${name} <${command.argument}>`);
  await command.run(repl, argument);
}

function help({ output }: Repl): void {
  const rows = replCommands.map(({ names, argument, summary }) => [
    `  ${names[0]}${argument ? ` <${argument}>` : ""}`,
    summary,
  ]);
  output.lines(
    columns([["  <expr>", "Evaluate and print"], ["  <name> = <expr>", "Define a variable"], ...rows]),
  );
}

async function print(repl: Repl, text: string): Promise<void> {
  const value = repl.scope.expression(text);
  if ((await value.type()) === "string") repl.output.line(await value.string());
  else await repl.print(value, Infinity);
}

async function document({ scope, output }: Repl, text: string): Promise<void> {
  const value = scope.expression(text);
  const [, set, name] = /^([\w'.-]+|\(.*\)[\w'.-]*)\.([A-Za-z_][\w'-]*)$/s.exec(text) ?? [];
  // Evaluated first, so that a missing attribute is reported as one.
  await value.type();
  const found = await (set && name ? scope.expression(set).documentation(name) : value.documentation());
  if (!found) throw new FirnError("no-match", "this value has no documentation");
  output.line(output.style.bold(found.title));
  if (found.definedAt) output.line(output.style.dim(`defined at ${found.definedAt}`));
  output.line(`\n${found.text || "No documentation found."}`);
}

async function build({ scope, output }: Repl, text: string, link: boolean): Promise<void> {
  const { store, evalStore, context } = scope.workspace;
  const drvPath = await derivationOf(scope.expression(text));
  const { realise } = await import("../../build/realise.ts");
  const signal = scope.signal ?? context.signal;
  const [built] = await realise(
    store,
    [{ kind: "built", drvPath, outputs: "all" }],
    { ...context, signal },
    { evalStore },
  );
  output.line("This derivation produced the following outputs:");
  for (const [name, path] of built?.kind === "built" ? built.outputs : []) {
    const label = link ? `./repl-result-${name}` : name;
    if (link)
      await (
        await import("../../store/collector/add-root.ts")
      ).addPermanentRoot(store, path, resolve(context.cwd, label));
    output.line(`  ${label} -> ${store.directory.print(path)}`);
  }
}

async function showLog({ scope, output }: Repl, text: string): Promise<void> {
  const { store, context } = scope.workspace;
  const drvPath = await derivationOf(scope.expression(text));
  const { readBuildLog } = await import("../../build/find-log.ts");
  const log = await readBuildLog(store, drvPath, context, collectBytes);
  output.line(log.toString().trimEnd());
}

async function derivationOf(value: NixValue): Promise<StorePath> {
  const derivation = await value.derivation({ fields: ["drvPath"] });
  if (derivation) return derivation.drvPath;
  throw new FirnError("type-error", `expected a derivation but found ${typePhrases[await value.type()]}`);
}
