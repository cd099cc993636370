// The process as the user started it, before the launcher and Node changed it. See libexec/start.sh.
import { readFileSync } from "node:fs";
import { bundledPath } from "../../system/installation.ts";
import type { Environment } from "../../system/process/environment.ts";
import type { Attributes } from "../../system/process/inherited-limits.ts";
import { decodeLossless } from "../../system/text/bytes.ts";

export interface Inherited extends Attributes {
  readonly args: readonly string[];
  readonly env: Environment;
}

const notePrefix = "FIRN_INHERITED_";
const variablePrefix = "VARIABLE_";

export const inherited: Inherited = recover(takeNotes());

/** There are none if Node was started directly. They are removed, so that no other Firn finds them. */
function takeNotes(): Map<string, string> {
  const notes = new Map<string, string>();
  for (const name of Object.keys(process.env).filter((name) => name.startsWith(notePrefix))) {
    notes.set(name.slice(notePrefix.length), process.env[name]!);
    delete process.env[name];
  }
  return notes;
}

function recover(notes: ReadonlyMap<string, string>): Inherited {
  const args = process.argv.slice(2);
  return {
    args: (lostBytes(args) && readOwn("cmdline")?.slice(-args.length)) || args,
    env: withoutPnpmPaths(environmentOf(notes)),
    ignoredSignals: (notes.get("IGNORED")?.match(/\w+/g) ?? []) as NodeJS.Signals[],
    openFileLimit: Number(notes.get("OPEN_FILES")) || undefined,
  };
}

function environmentOf(notes: ReadonlyMap<string, string>): Environment {
  const original = notes.get("ENVIRON");
  if (original) return parseAssignments(splitStrings(Buffer.from(original, "base64")));

  const own = lostBytes(Object.values(process.env)) && readOwn("environ");
  const env = own ? parseAssignments(own) : { ...process.env };
  for (const name of notes.keys()) {
    if (name.startsWith(variablePrefix))
      env[name.slice(variablePrefix.length)] = env[notePrefix + name] ?? notes.get(name);
    delete env[notePrefix + name];
  }
  return env;
}

/** pnpm's wrapper puts Firn's own modules in front of NODE_PATH. The last of its entries is in `.pnpm`. */
function withoutPnpmPaths(env: Environment): Environment {
  const { NODE_PATH: paths, ...others } = env;
  if (!paths?.startsWith(`${bundledPath()}/`)) return env;
  const own = paths.replace(/^.*?\/\.pnpm\/node_modules(:|$)/, "");
  return own === "" ? others : { ...others, NODE_PATH: own };
}

/** Node turns a byte that is not UTF-8 into U+FFFD. */
function lostBytes(texts: readonly (string | undefined)[]): boolean {
  return texts.some((text) => text?.includes("\ufffd"));
}

/** Only Linux shows them. */
function readOwn(file: "cmdline" | "environ"): string[] | undefined {
  try {
    return splitStrings(readFileSync(`/proc/self/${file}`));
  } catch {
    return undefined;
  }
}

function splitStrings(bytes: Buffer): string[] {
  return decodeLossless(bytes).split("\0").slice(0, -1);
}

function parseAssignments(assignments: readonly string[]): Record<string, string | undefined> {
  const env: Record<string, string> = {};
  for (const assignment of assignments) {
    const end = assignment.indexOf("=");
    if (end > 0) env[assignment.slice(0, end)] = assignment.slice(end + 1);
  }
  return env;
}
