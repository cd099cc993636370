import type { ProfileChange } from "../../profile/generations/make-generation.ts";
import type { FileName, Files } from "../files/read-and-write.ts";
import { parseProjectFile } from "../files/firn-json.ts";
import type { Variables } from "../variables.ts";

export type ProjectChange = ProfileChange & {
  /** The project's folder. */
  readonly project: string;
  /** The names of the variables that were set, changed or dropped. */
  readonly variables: readonly string[];
  /** The files that were written or deleted. */
  readonly files: readonly FileName[];
};

export function variablesOf({ "firn.json": file }: Files): Variables {
  return file ? parseProjectFile(file, "firn.json").env : new Map();
}

export function changedVariables(before: Files, after: Files): string[] {
  const [old, now] = [variablesOf(before), variablesOf(after)];
  return [...new Set([...old.keys(), ...now.keys()])]
    .filter((name) => old.get(name) !== now.get(name))
    .sort();
}
