// The flags that every command takes.
import { declarations } from "../../system/settings/declarations.ts";
import { type Assignment, findSetting } from "../../system/settings/load.ts";
import { kindOfNixOnly } from "../../system/settings/nix-only.ts";
import { type Command, defineFlags, type FlagDeclarations } from "../command.ts";
import type { GivenFlag } from "../dispatch/invocation.ts";

const logFormats = ["raw", "raw-with-logs", "bar", "bar-with-logs", "internal-json"] as const;

export const commonFlags = defineFlags({
  store: { value: "uri", complete: "directory", description: "Use this store: a folder or a store URI" },
  option: {
    values: ["name", "value"],
    complete: "setting",
    description: "Change a setting; each setting is also a flag",
  },
  "max-jobs": { short: "j", value: "n", description: "Run at most this many builds at once" },
  "keep-going": { short: "k", description: "After a failure, go on with what does not depend on it" },
  "keep-failed": { short: "K", description: "Keep the folder of a failed build" },
  offline: { aliases: ["no-net"], description: "Use only what is on this machine" },
  refresh: { description: "Treat remembered downloads as out of date" },
  "show-trace": { description: "Show every frame of an evaluation error" },
  "print-build-logs": { short: "L", description: "Print the output of builds" },
  "log-format": { value: "format", choices: logFormats, description: "How to report progress" },
  quiet: { description: "Say less" },
  verbose: { short: "v", description: "Say more" },
  debug: { description: "Say everything" },
  help: { short: "h", description: "Show help" },
  version: { description: "Show Firn's version" },
});

const jsonFlags = defineFlags({
  json: { description: "Print the result as one JSON document" },
  pretty: { description: "Indent JSON, as on a terminal" },
  "no-pretty": { description: "Print JSON on one line, as in a pipe" },
});

/** A command's own flags, with those for JSON if it has a result. */
export function ownFlags(command: Command): FlagDeclarations {
  return { ...(command.json === undefined ? {} : jsonFlags), ...command.flags };
}

/** The common flags that a command has not replaced. It may also take one's letter. */
export function inheritedFlags(own: FlagDeclarations): FlagDeclarations {
  const letters = new Set(Object.values(own).map(({ short }) => short));
  const inherited = Object.entries<FlagDeclarations[string]>(commonFlags).filter(([name]) => !(name in own));
  return Object.fromEntries(
    inherited.map(([name, flag]) => [name, letters.has(flag.short) ? { ...flag, short: undefined } : flag]),
  );
}

/** The setting behind a flag such as `cores` or `no-sandbox`, with its value if the flag implies one. */
export function settingOfFlag(flag: string): { name: string; value?: string } | undefined {
  if (flag === "relaxed-sandbox") return { name: "sandbox", value: "relaxed" };
  const isSwitch = (name: string): boolean => {
    const found = findSetting(name)?.name;
    return found !== undefined && (found === "sandbox" || declarations[found].type.kind === "boolean");
  };
  if (isSwitch(flag)) return { name: flag, value: "true" };
  if (flag.startsWith("no-") && isSwitch(flag.slice(3))) return { name: flag.slice(3), value: "false" };
  if (findSetting(flag)) return { name: flag };

  const base = flag.replace(/^no-/, "");
  const kind = kindOfNixOnly(base);
  return kind && { name: base, value: kind === "switch" ? String(base === flag) : undefined };
}

/** The settings that the common flags change, in the order typed. */
export function overridesOf(given: readonly GivenFlag[], own: FlagDeclarations): Assignment[] {
  return given.flatMap(({ name, values: [first = "true", second = ""] }) => {
    if (name in own) return [];
    if (name === "option") return [{ name: first, value: second, origin: "command line" }];
    return findSetting(name) ? [{ name, value: first, origin: "command line" }] : [];
  });
}
