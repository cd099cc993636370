// The flags that an installed package remembers: how they are taken from a workspace, and put into one again.
import { resolve } from "node:path";
import { parseInputPath, printInputPath } from "../../flake/lock/input-path.ts";
import { parseFlakeReference, printFlakeReference } from "../../flake/reference.ts";
import type { FlakeFlags, Lookups } from "../../profile/manifest/manifest.ts";
import { withSettings } from "../../system/context.ts";
import type { WorkspaceOptions } from "../workspace.ts";

export function flakeFlagsOf({ context, lock }: WorkspaceOptions): FlakeFlags {
  return {
    impure: !context.settings["pure-eval"] || undefined,
    overrideInputs: recordOf(
      lock?.overrideInputs?.map(([input, flake]) => [printInputPath(input), printFlakeReference(flake)]),
    ),
  };
}

export function lookupsOf({ context, lock, searchPath = [] }: WorkspaceOptions): Lookups {
  // A pure evaluation has no search path.
  const entries = context.settings["pure-eval"] ? [] : searchPath.map((each) => absolute(each, context.cwd));
  return {
    searchPath: entries.length > 0 ? [...new Set(entries)] : undefined,
    overrideFlakes: recordOf(
      lock?.overrideFlakes
        ?.map(({ from, to }) => [printFlakeReference({ input: from, dir: "" }), printFlakeReference(to)])
        // The first entry for a name is the one that counts.
        .reverse(),
    ),
  };
}

/** What the options have already wins over what is remembered. */
export function withRemembered(options: WorkspaceOptions, flags: FlakeFlags & Lookups): WorkspaceOptions {
  const { context, lock = {}, searchPath = [] } = options;
  const given = lock.overrideInputs ?? [];
  const inputs = Object.entries(flags.overrideInputs ?? {})
    .filter(([input]) => !given.some(([path]) => printInputPath(path) === input))
    .map(([input, flake]) => [parseInputPath(input), parseFlakeReference(flake)] as const);
  const flakes = Object.entries(flags.overrideFlakes ?? {}).map(([from, to]) => ({
    from: parseFlakeReference(from).input,
    to: parseFlakeReference(to),
  }));
  return {
    ...options,
    context: flags.impure ? withSettings(context, { "pure-eval": false }) : context,
    searchPath: [...searchPath, ...(flags.searchPath ?? [])],
    lock: {
      ...lock,
      overrideFlakes: [...(lock.overrideFlakes ?? []), ...flakes],
      ...(inputs.length > 0 && { write: false, overrideInputs: [...inputs, ...given] }),
    },
  };
}

function recordOf(entries: readonly string[][] = []): Record<string, string> | undefined {
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function absolute(entry: string, cwd: string): string {
  const [, prefix = "", path = ""] = /^([^=]*=)?(.*)$/s.exec(entry)!;
  return /^[a-z][\w+]*:/.test(path) ? entry : prefix + resolve(cwd, path);
}
