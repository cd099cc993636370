// The flags of the commands that work on a profile.
import { resolve } from "node:path";
import type { Selection } from "../../profile/select-packages.ts";
import { FirnError } from "../../system/errors.ts";
import { shellWord } from "../../system/text/shell-quoting.ts";
import { defineFlags } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";

export const profileFlags = defineFlags({
  profile: {
    value: "path",
    complete: "profile",
    description: "Use this profile, by path or name, not the active one",
  },
});

export const dryRunFlags = defineFlags({
  "dry-run": { description: "Show what would change, and change nothing" },
});

export const changeFlags = defineFlags({ ...profileFlags, ...dryRunFlags });

export const selectionFlags = defineFlags({
  regex: { value: "pattern", repeatable: true, description: "Take the packages whose whole name matches" },
  all: { description: "Take every package" },
  file: {
    short: "f",
    value: "path",
    complete: "file",
    description: "Take the names as attributes of this Nix file, as 'install' did",
  },
});

export const selectionArguments = {
  names: {
    optional: true,
    many: true,
    complete: "installed",
    description: "Names as 'firn env list' shows them, or the words that installed the packages",
  },
} as const;

type Selecting = Invocation<
  { readonly names: string[] },
  { readonly regex: string[]; readonly all: boolean; readonly file: string | undefined }
>;

export function selectionOf({ args, flags: { regex, all, file }, context }: Selecting): Selection {
  return { names: args.names, patterns: regex, all, file: file && recordedFile(file, context.cwd) };
}

/** A `--file` as a manifest has it: an absolute path, a `<name>` or a URL. */
export function recordedFile(file: string, cwd: string): string {
  return /^<.*>$|^[a-z][\w+]*:/.test(file) ? file : resolve(cwd, file);
}

export function commitOptionsOf(invocation: Invocation<unknown, { readonly "dry-run": boolean }>): {
  command: string;
  dryRun: boolean;
} {
  return { command: recordedCommand(invocation), dryRun: invocation.flags["dry-run"] };
}

/** The command line for a profile's history, without passwords and tokens. */
export function recordedCommand({ words }: Pick<Invocation, "words">): string {
  const harmless = words.map((word, index) =>
    words[index - 1]?.endsWith("access-tokens")
      ? "..."
      : word.replace(/(access-tokens=).*/s, "$1...").replace(/(https?:\/\/)[^/@]*@/g, "$1"),
  );
  return ["firn", ...harmless].map(shellWord).join(" ");
}

/** Reads a number that is not negative. `what` names it, as in "a generation's number". */
export function parseCount(text: string, what: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new FirnError("usage", `'${text}' is not ${what}`);
}

export function parseGeneration(text: string): number {
  return parseCount(text, "a generation's number");
}

export function parsePriority(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^-?\d{1,9}$/.test(text)) return Number(text);
  throw new FirnError("usage", `'${text}' is not a priority`, {
    hint: "give a whole number; the lower one wins",
  });
}
