import { defineFlags, type FlagValues } from "../../command.ts";
import type { Invocation } from "../../dispatch/invocation.ts";
import { evaluationFlags } from "../../options/evaluation.ts";
import { dryRunFlags } from "../../options/profile.ts";

/** Exactly one of these is given. */
export const operationFlags = defineFlags({
  install: { short: "i", description: "Install packages, by name or store path" },
  upgrade: { short: "u", description: "Upgrade the installed packages" },
  uninstall: { short: "e", description: "Remove packages" },
  query: { short: "q", description: "List packages" },
  set: { description: "Make one package the whole profile" },
  "set-flag": { description: "Set NAME VALUE in the meta of installed packages: priority, active or keep" },
  "list-generations": { description: "List the generations" },
  rollback: { description: "Go to the generation with the next lower number" },
  "switch-generation": { short: "G", description: "Go to the generation with this number" },
  "delete-generations": {
    description: "Delete generations: numbers, 'old', an age such as 30d, or all but the last +N",
  },
  "switch-profile": { short: "S", description: "Point ~/.nix-profile at another profile" },
});

// prettier-ignore
export const nixEnvFlags = defineFlags({
  ...operationFlags,
  profile: { short: "p", value: "path", complete: "file", description: "Use this profile, not ~/.nix-profile" },
  file: { short: "f", value: "path", complete: "file", description: "Take packages from this file, not ~/.nix-defexpr" },
  attr: { short: "A", description: "Take the arguments as attribute paths; with --query, the next word" },
  "from-expression": { short: "E", description: "Take the arguments as functions of the file's value" },
  "from-profile": { value: "path", complete: "file", description: "Take packages from this profile" },
  "system-filter": { value: "system", description: "Take only the packages for this system" },
  "prebuilt-only": { short: "b", description: "Take only the packages that need no build" },
  priority: { value: "n", description: "Install with this priority; the lower number wins a clash" },
  "preserve-installed": { description: "Keep other versions of what is installed; -P with --install" },
  "remove-all": { short: "r", description: "Remove all other packages while installing" },
  lt: { description: "Upgrade only to newer versions, which is the default" },
  leq: { description: "Upgrade to newer or equal versions" },
  eq: { description: "Upgrade only to equal versions" },
  always: { description: "Upgrade to any version, even an older one" },
  installed: { description: "Query the installed packages, which is the default" },
  available: { short: "a", description: "Query the packages of the file" },
  status: { short: "s", description: "Show whether each is installed (I), present (P) or in a cache (S)" },
  "attr-path": { short: "P", description: "Show attribute paths" },
  "no-name": { description: "Leave out the names" },
  "compare-versions": { short: "c", description: "Compare installed versions with available ones" },
  system: { description: "Show each package's system" },
  "drv-path": { description: "Show derivation paths" },
  "out-path": { description: "Show output paths" },
  description: { description: "Show descriptions" },
  meta: { description: "Show all of meta, with --json or --xml" },
  xml: { description: "Print the query's result as XML" },
  "no-build-output": { short: "Q", description: "Do not print the output of builds" },
  ...dryRunFlags,
  ...evaluationFlags,
});

export type NixEnv = Invocation<{ readonly arguments: string[] }, FlagValues<typeof nixEnvFlags>>;
