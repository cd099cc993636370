// The flags of every command that opens a flake.
import { type InputPath, parseInputPath } from "../../flake/lock/input-path.ts";
import type { LockOptions } from "../../flake/lock/options-and-result.ts";
import { type FlakeReference, parseFlakeReference } from "../../flake/reference.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { defineFlags, type FlagValues } from "../command.ts";

export const flakeFlags = defineFlags({
  "override-input": {
    values: ["input", "flake"],
    complete: "flake-input",
    description: "Take an input from elsewhere, without writing the lock file",
  },
  "override-flake": {
    values: ["id", "flake"],
    complete: "flake",
    description: "Add a registry entry for this command",
  },
  "inputs-from": {
    value: "flake",
    repeatable: true,
    complete: "flake",
    description: "Use this flake's locked inputs as registry entries",
  },
  "no-write-lock-file": { description: "Keep a changed lock in memory only" },
  "no-update-lock-file": { description: "Fail if the lock file would have to change" },
  "commit-lock-file": { description: "Commit a changed lock file" },
  "reference-lock-file": {
    value: "path",
    complete: "file",
    description: "Read this file in place of flake.lock",
  },
  "output-lock-file": {
    value: "path",
    complete: "file",
    description: "Write this file in place of flake.lock",
  },
  "update-input": { value: "input", repeatable: true, hidden: true, description: "Update this input" },
  "recreate-lock-file": { hidden: true, description: "Update every input" },
  "no-registries": { hidden: true, description: "The same as --no-use-registries" },
});

/** What the flags ask of locking. References that are paths start at `cwd`. */
export function lockOptions(
  flags: FlagValues<typeof flakeFlags>,
  context: Context,
  cwd = context.cwd,
): LockOptions {
  const parse = (text: string, exact: boolean): FlakeReference =>
    parseFlakeReference(text, { cwd, exact, events: context.events });
  return {
    write: !flags["no-write-lock-file"] && flags["override-input"].length === 0,
    frozen: flags["no-update-lock-file"],
    recreate: flags["recreate-lock-file"],
    commit: flags["commit-lock-file"],
    noRegistries: flags["no-registries"],
    referenceLockFile: flags["reference-lock-file"],
    outputLockFile: flags["output-lock-file"],
    update: flags["update-input"].map((input) => inputPath(input, "--update-input")),
    overrideInputs: flags["override-input"].map(([input, flake]) => [
      inputPath(input, "--override-input"),
      parse(flake, true),
    ]),
    overrideFlakes: registryOverrides(flags["override-flake"], context, cwd),
    inputsFrom: flags["inputs-from"].map((flake) => parse(flake, false)),
    applyConfig: true,
  };
}

/** The registry entries of `--override-flake`. */
export function registryOverrides(
  given: readonly [string, string][],
  { events, ...context }: Context,
  cwd = context.cwd,
): LockOptions["overrideFlakes"] {
  return given.map(([id, flake]) => ({
    from: parseFlakeReference(id, { cwd, exact: true, events }).input,
    to: parseFlakeReference(flake, { cwd, exact: false, events }),
  }));
}

/** Reads the path of an input that `taker` was given. */
export function inputPath(text: string, taker: string): InputPath {
  const path = parseInputPath(text);
  if (path.length > 0) return path;
  throw new FirnError(
    "usage",
    `${taker} was given an empty input path, which is the flake itself and not an input`,
  );
}
