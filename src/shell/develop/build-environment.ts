// The state of a bash that is ready to build a derivation, in the JSON form that Nix keeps it in.
import { FirnError } from "../../system/errors.ts";
import { isJsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";

export type Variable =
  | { readonly type: "var" | "exported"; readonly value: string }
  | { readonly type: "array"; readonly value: readonly string[] }
  | { readonly type: "associative"; readonly value: Readonly<Record<string, string>> };

export type BuildEnvironment = {
  readonly variables: Readonly<Record<string, Variable>>;
  /** The text between each function's braces. */
  readonly bashFunctions: Readonly<Record<string, string>>;
  readonly structuredAttrs?: { readonly ".attrs.sh": string; readonly ".attrs.json": string };
};

const variableTypes: readonly unknown[] = ["var", "exported", "array", "associative"];

/** Reads an environment that Firn or Nix recorded. */
export function parseEnvironment(content: Uint8Array, source: string): BuildEnvironment {
  const json = parseJson(content, `'${source}'`);
  if (!isJsonObject(json) || !isJsonObject(json.variables) || !isJsonObject(json.bashFunctions))
    throw new FirnError("invalid-json", `'${source}' is not a development environment`);
  const known = Object.entries(json.variables).filter(
    ([, variable]) => isJsonObject(variable) && variableTypes.includes(variable.type),
  );
  return { ...json, variables: Object.fromEntries(known) } as BuildEnvironment;
}

/** The value of a variable that is not an array. */
export function scalarOf({ variables }: BuildEnvironment, name: string): string | undefined {
  const value = variables[name]?.value;
  return typeof value === "string" ? value : undefined;
}

/** The entries of a variable such as PATH. */
export function foldersOf(environment: BuildEnvironment, name: string): string[] {
  return scalarOf(environment, name)?.split(":").filter(Boolean) ?? [];
}

export function searchPath(folders: readonly string[]): Variable {
  return { type: "exported", value: folders.join(":") };
}
