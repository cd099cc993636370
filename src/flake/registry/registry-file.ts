// A registry as a file: Nix's registry.json, version 2.
import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Input, type InputAttributes, inputKey, inputToAttributes } from "../../fetch/input.ts";
import { replaceFile } from "../../system/files/atomic-files.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { makeFolder } from "../../system/files/make-folder.ts";
import { isJsonObject, type Json, sortedJson } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { readOptionalText } from "../../system/files/whole-file.ts";
import { type FlakeReference, referenceFromAttributes, referenceToAttributes } from "../reference.ts";

export interface RegistryEntry {
  readonly from: Input;
  readonly to: FlakeReference;
  /** Matches `from` alone, not `from` with a ref or a rev. */
  readonly exact?: boolean;
  /** `to` comes from a lock file. */
  readonly final?: boolean;
}

/** The user's registry, which Firn shares with Nix. */
export function userRegistryPath({ env, directories }: Context): string {
  return join(env.NIX_CONFIG_HOME ?? join(directories.config, "nix"), "registry.json");
}

/** A registry's text. A file that does not exist is an empty registry. */
export function readRegistryText(path: string): string {
  return readOptionalText(path, "the flake registry", "invalid-registry");
}

/** Reads the entries. One that is not understood is skipped with a warning. */
export function parseRegistry(text: string, origin: string, { events }: Context): RegistryEntry[] {
  return rawEntries(text, origin).flatMap((raw, index) => {
    try {
      return [toEntry(raw)];
    } catch (error) {
      events.warn(
        `ignoring entry ${index + 1} of the flake registry '${origin}': ${toFirnError(error).message}`,
      );
      return [];
    }
  });
}

/** Removes the entries for `from`, and adds one if there is a `to`. Returns whether there was one before. */
export async function editRegistry(
  path: string,
  from: Input,
  to: FlakeReference | undefined,
  context: Context,
): Promise<boolean> {
  const file = existsSync(path) ? realpathSync(path) : path;
  makeFolder(dirname(file));
  const lock = await (await import("../../system/files/locks.ts")).lockPath(file, context);
  try {
    const entries = rawEntries(readRegistryText(file), path);
    const isFor = (raw: Json): boolean =>
      isJsonObject(raw) &&
      isJsonObject(raw.from) &&
      inputKey(raw.from as unknown as Input) === inputKey(from);
    const added = to ? [{ from: inputToAttributes(from), to: referenceToAttributes(to) }] : [];
    const existed = entries.some(isFor);
    if (to || existed) {
      const flakes = [...entries.filter((raw) => !isFor(raw)), ...added];
      replaceFile(file, sortedJson({ flakes, version: 2 }, 2), { durable: true });
    }
    return existed;
  } finally {
    lock.release();
  }
}

function rawEntries(text: string, origin: string): readonly Json[] {
  if (text.trim() === "") return [];
  const name = `the flake registry '${origin}'`;
  const registry = parseJson(text, name, "invalid-registry");
  if (!isJsonObject(registry) || registry.version !== 2) {
    throw new FirnError(
      "invalid-registry",
      `${name} does not have "version": 2, the only one that Firn reads`,
    );
  }
  // Nix writes null for no entries.
  const entries = registry.flakes ?? [];
  if (Array.isArray(entries)) return entries as Json[];
  throw new FirnError("invalid-registry", `${name} has "flakes" that are not a list`);
}

function toEntry(raw: Json): RegistryEntry {
  if (!isJsonObject(raw) || !isJsonObject(raw.from) || !isJsonObject(raw.to)) {
    throw new FirnError("invalid-registry", 'it needs the objects "from" and "to"');
  }
  const { __final: final, ...to } = raw.to;
  return {
    from: referenceFromAttributes(raw.from as InputAttributes).input,
    to: referenceFromAttributes(to as InputAttributes),
    exact: raw.exact === true,
    final: final === true,
  };
}
