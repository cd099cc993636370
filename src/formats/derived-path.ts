import { FirnError } from "../system/errors.ts";
import type { StoreDirectory } from "./store-directory.ts";
import type { StorePath } from "./store-path.ts";

export type OutputSelection = "all" | readonly string[];

/** Something to make present in a store: a path as it is, or outputs of a derivation. */
export type DerivedPath =
  | { readonly kind: "opaque"; readonly path: StorePath }
  | { readonly kind: "built"; readonly drvPath: StorePath; readonly outputs: OutputSelection };

/** A derived path once it is present. */
export type BuiltPath =
  | { readonly kind: "opaque"; readonly path: StorePath }
  | { readonly kind: "built"; readonly drvPath: StorePath; readonly outputs: ReadonlyMap<string, StorePath> };

export function pathsOf(built: BuiltPath): StorePath[] {
  return built.kind === "opaque" ? [built.path] : [...built.outputs.values()];
}

/** Splits a final `^out,dev` or `^*` off. The classic commands and the daemon write "!" for "^". */
export function splitOutputSelection(
  text: string,
  separator: "^" | "!" = "^",
): { base: string; outputs?: OutputSelection } {
  const at = text.lastIndexOf(separator);
  if (at < 0) return { base: text };
  const names = text.slice(at + 1);
  if (!/^(\*|[\w+.?=-]+(,[\w+.?=-]+)*)$/.test(names)) {
    throw new FirnError("invalid-installable", `'${text}' has an invalid list of outputs`, {
      hint: `write outputs as '${separator}out,dev' or '${separator}*'`,
    });
  }
  return { base: text.slice(0, at), outputs: names === "*" ? "all" : [...new Set(names.split(","))].sort() };
}

export function parseDerivedPath(
  text: string,
  directory: StoreDirectory,
  separator: "^" | "!" = "^",
): DerivedPath {
  const { base, outputs } = splitOutputSelection(text, separator);
  const path = directory.parse(base);
  return outputs ? { kind: "built", drvPath: path, outputs } : { kind: "opaque", path };
}

export function printDerivedPath(
  target: DerivedPath,
  directory: StoreDirectory,
  separator: "^" | "!" = "^",
): string {
  if (target.kind === "opaque") return directory.print(target.path);
  return (
    directory.print(target.drvPath) + separator + (target.outputs === "all" ? "*" : target.outputs.join(","))
  );
}
