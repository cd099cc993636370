import { statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { parseAttributePath } from "../../eval/attribute-path.ts";
import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import { pathsOf } from "../../formats/derived-path.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { classicScript, classicVariables, interpreterCommand } from "../../shell/develop/nix-shell.ts";
import { buildBash } from "../../shell/develop/develop.ts";
import { inputsOf } from "../../shell/develop/record-environment.ts";
import { hostBash, ShellFolder } from "../../shell/develop/start-bash.ts";
import { realisePaths } from "../../packages/installables/build.ts";
import { pathInstallable } from "../../packages/installables/store-paths.ts";
import { parseTerm } from "../../packages/search/terms.ts";
import type { Workspace } from "../../packages/workspace.ts";
import { withInputPaths } from "../../build/locate-outputs.ts";
import { readDerivation } from "../../store/derivations.ts";
import { launchSeeingStore } from "../../store/rootless/launch.ts";
import { physicalPath } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import { defineCommand, defineFlags, type FlagValues } from "../command.ts";
import { becomeProgram } from "../dispatch/become-program.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { autoArguments, evaluationFlags, openWorkspace } from "../options/evaluation.ts";
import { readStandardInput } from "../standard-input.ts";
import { expandShellScript } from "./nix-shell-script.ts";

const flags = defineFlags({
  ...evaluationFlags,
  packages: { short: "p", description: "Take the arguments as packages of <nixpkgs>" },
  expr: { short: "E", description: "Take the arguments as expressions" },
  attr: { short: "A", value: "path", complete: "attribute", description: "Use this attribute" },
  run: { value: "code", description: "Run this shell code instead of reading commands" },
  command: { value: "code", description: "Like --run, but in an interactive shell, which 'return' stays in" },
  pure: { description: "Clear almost all variables first" },
  impure: { description: "Undo --pure" },
  keep: { value: "name", repeatable: true, description: "Keep this variable despite --pure" },
  exclude: {
    value: "regex",
    repeatable: true,
    description: "Do not build dependencies whose .drv path matches",
  },
  interpreter: { short: "i", value: "program", description: "In a script's header: what runs the script" },
  "dry-run": { description: "Only say what would be built and downloaded" },
  "no-build-output": { short: "Q", description: "Do not print the output of builds" },
  script: {
    rest: "script",
    hidden: true,
    description: "The script whose header gave the other flags, with its arguments",
  },
});

type ShellInvocation = Invocation<{ sources: string[] }, FlagValues<typeof flags>>;

export default defineCommand({
  summary: "Start a shell with a derivation's dependencies, as Nix's nix-shell does",
  description:
    "Without an argument it reads shell.nix, or else default.nix. A script whose first line is '#!/usr/bin/env nix-shell' gives its flags on further lines that start with '#! nix-shell'.",
  args: {
    sources: {
      optional: true,
      many: true,
      complete: "file",
      description: "A Nix file or a .drv file; with -p, packages",
    },
  },
  flags,
  examples: [
    { description: "Enter this folder's shell.nix", command: "firn nix-shell" },
    {
      description: "Run a command with two packages and little else",
      command: "firn nix-shell --pure -p jq curl --run 'jq --version'",
    },
  ],
  expand: expandShellScript,
  async run(typed) {
    const { flags, given } = typed;
    const invocation = relativeToScript(typed);
    const workspace = await openWorkspace(invocation);
    const { store, context, evaluator } = workspace;
    const derivation = await readDerivation(store, await findDerivation(invocation, workspace));
    const targets = inputsOf(derivation).filter(
      (input) =>
        input.kind === "opaque" ||
        !flags.exclude.some((pattern) =>
          store.directory.print(input.drvPath).match(parseTerm(pattern).pattern),
        ),
    );
    if (flags["dry-run"]) {
      const { announcePlan, planRealisation } = await import("../../build/plan.ts");
      return announcePlan(await planRealisation(store, targets, context), store.directory, context.events);
    }
    const inputs = await realisePaths(targets, workspace);

    const chosenBash = context.env.NIX_BUILD_SHELL;
    const built = chosenBash ? undefined : await buildBash(evaluator.file("<nixpkgs>").autoCall(), workspace);
    const scripted =
      flags.script && flags.interpreter !== undefined
        ? interpreterCommand(flags.interpreter, flags.script)
        : undefined;
    const options = {
      bash: chosenBash || (built?.program ?? hostBash(context)),
      pure: given.findLast(({ name }) => name === "pure" || name === "impure")?.name === "pure",
      keep: flags.keep,
      command: scripted ?? flags.run ?? flags.command,
    };
    const folder = await ShellFolder.create(context);
    const interactive = (scripted ?? flags.run) === undefined;
    const args = folder.bashArguments(classicScript(options, context), { interactive });
    return becomeProgram(invocation, {
      ...launchSeeingStore(store, options.bash, args, context),
      env: classicVariables(withInputPaths(derivation, inputs, store), store, folder, options, context),
      holds: [...inputs.flatMap(pathsOf), ...(built ? [built.path] : [])].map((path) =>
        physicalPath(store, path),
      ),
      descriptors: [folder.inUse],
    });
  },
});

/** In a script's header, paths are relative to the script; but for those of -I, as in Nix. */
function relativeToScript(invocation: ShellInvocation): ShellInvocation {
  const { flags, context } = invocation;
  if (!flags.script || !context.settings["nix-shell-shebang-arguments-relative-to-script"]) return invocation;
  const include = flags.include.map((entry) =>
    entry.replace(
      /^([^=]*=)?([^:]*)$/,
      (_entry, name = "", path: string) => name + resolve(context.cwd, path),
    ),
  );
  return {
    ...invocation,
    flags: { ...flags, include },
    context: { ...context, cwd: resolve(context.cwd, dirname(flags.script[0]!)) },
  };
}

async function findDerivation(invocation: ShellInvocation, workspace: Workspace): Promise<StorePath> {
  const {
    args: { sources },
    flags,
    context,
  } = invocation;
  if (flags.packages && flags.expr) throw new FirnError("usage", "-p and -E exclude each other");
  if (!flags.packages && sources.length > 1) throw notOneDerivation(sources.length);
  const stored = pathInstallable(sources[0]?.replace(/!.*/, "") ?? "", workspace.store, context.cwd)?.target;
  if (stored?.kind === "opaque" && isDerivationPath(stored.path)) return stored.path;

  const given = autoArguments(invocation, workspace.evaluator);
  const root = await rootValue(invocation, workspace);
  const selected = root.select(parseAttributePath(flags.attr ?? ""), await argumentsFor(root, given));
  const { found } = await selected.findDerivations(
    { style: "nix-instantiate", fields: ["drvPath"] },
    await argumentsFor(selected, given),
  );
  if (found.length !== 1) throw notOneDerivation(found.length);
  return found[0]!.drvPath;
}

/** Only a function that names `inNixShell` gets it: old package sets take `...` and would pass it on. */
async function argumentsFor(value: NixValue, given: AutoArguments): Promise<AutoArguments> {
  return "inNixShell" in ((await value.function())?.formals ?? {}) ? { inNixShell: true, ...given } : given;
}

async function rootValue(
  { args: { sources }, flags }: ShellInvocation,
  workspace: Workspace,
): Promise<NixValue> {
  const { evaluator, context } = workspace;
  const [source] = sources;
  if (flags.packages) {
    const packages = sources.map((text) => `(${text})`).join(" ");
    // This is Nix's very derivation, so the two share what they have built for it.
    return evaluator.expression(
      `{ ... }@args: with import <nixpkgs> args; (pkgs.runCommandCC or pkgs.runCommand) "shell" { buildInputs = [ ${packages} ]; } ""`,
    );
  }
  if (source === "-") return evaluator.expression(readStandardInput());
  if (flags.expr) return evaluator.expression(source ?? "{ }");
  if (source !== undefined && /^[a-z]+:/.test(source)) return evaluator.file(source);

  const base = resolve(flags.script ? dirname(flags.script[0]!) : context.cwd);
  const path = source?.startsWith("<")
    ? await evaluator.expression(source).physicalPath()
    : resolve(base, source ?? ".");
  return evaluator.file(
    statSync(path, { throwIfNoEntry: false })?.isDirectory()
      ? fileOfFolder(path, source === undefined, workspace)
      : path,
  );
}

function fileOfFolder(folder: string, isImplied: boolean, { context }: Workspace): string {
  const files = ["shell.nix", "default.nix"]
    .map((name) => join(folder, name))
    .filter((file) => statSync(file, { throwIfNoEntry: false }));
  const file =
    isImplied || context.settings["nix-shell-always-looks-for-shell-nix"] ? files[0] : files.at(-1);
  if (file !== undefined) return file;
  throw new FirnError("file-not-found", `there is neither a 'shell.nix' nor a 'default.nix' in '${folder}'`, {
    hint: "name a Nix file, or packages with -p; for a flake, use 'firn develop'",
  });
}

function notOneDerivation(count: number): FirnError {
  return new FirnError("usage", `nix-shell needs exactly one derivation, and got ${count}`, {
    hint: "choose one with -A",
  });
}
