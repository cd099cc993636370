// What the commands that change a registry have in common.
import { resolve } from "node:path";
import { type FlakeReference, parseFlakeReference } from "../../flake/reference.ts";
import { userRegistryPath } from "../../flake/registry/registry-file.ts";
import type { Context } from "../../system/context.ts";
import { defineFlags, type FlagValues } from "../command.ts";

export const registryFlags = defineFlags({
  registry: { value: "path", complete: "file", description: "Change this registry, not your own" },
});

export function registryPath(flags: FlagValues<typeof registryFlags>, context: Context): string {
  return flags.registry === undefined ? userRegistryPath(context) : resolve(context.cwd, flags.registry);
}

/** A relative path is made absolute, since a registry is read from anywhere. An absolute one stays a `path:`, as in Nix. */
export function parseEntryReference(text: string, context: Context): FlakeReference {
  return parseFlakeReference(text, text.startsWith("/") ? { events: context.events } : context);
}
