import { isFlakeId } from "../../fetch/input.ts";
import { FirnError } from "../../system/errors.ts";

/** The names that lead from a flake to one of its inputs, written `a/b`. The empty path is the flake itself. */
export type InputPath = readonly string[];

export function parseInputPath(text: string): InputPath {
  const path = text.split("/").filter(Boolean);
  const invalid = path.find((name) => !isFlakeId(name));
  if (invalid === undefined) return path;
  throw new FirnError(
    "invalid-flake-reference",
    `'${text}' is not the name of an input, or a path of such names`,
  );
}

export const printInputPath = (path: InputPath): string => path.join("/");

/** Whether `path` is `prefix` or lies below it. */
export function startsWith(path: InputPath, prefix: InputPath): boolean {
  return prefix.every((name, index) => path[index] === name);
}

export const samePath = (a?: InputPath, b?: InputPath): boolean => JSON.stringify(a) === JSON.stringify(b);
