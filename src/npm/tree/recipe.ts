import type { StorePath } from "../../formats/store-path.ts";
import { FirnError } from "../../system/errors.ts";
import { folderOf, type LockedTree, selectForSystem, specOf } from "./locked-tree.ts";

/** Files within a package, by the name of the program. */
export type Programs = Readonly<Record<string, string>>;

/**
 * A layout fixes every byte that a recipe gives, and so its store paths. Locks name theirs, so a layout is
 * never changed or dropped: an improvement is a new one.
 */
export const newestLayout = 2;

/** All that decides the content of an npm package in the store. */
export type Recipe = {
  readonly layout: number;
  readonly pname: string;
  /** The package of `packages` whose programs are wanted. */
  readonly package: string;
  readonly packages: LockedTree;
  readonly system: string;
  /** A store object with `bin/node`. */
  readonly node?: StorePath;
  /** In place of those that the package declares. */
  readonly programs?: Programs;
  /** Packages that the programs find from any folder, as if the project had them. */
  readonly plugIns?: readonly string[];
  /** For a Node: a store object whose `npm` and `npx` are offered with it. */
  readonly npm?: StorePath;
  /** The packages whose install scripts run, and a store object with the `bin/npm` that runs them. */
  readonly scripts?: { readonly packages: readonly string[]; readonly npm: StorePath };
};

/** A recipe with only the packages that its system gets. */
export type SelectedRecipe = Recipe & {
  /** The main package, as `NAME@VERSION`. */
  readonly subject: string;
  /** The name in the store. */
  readonly name: string;
};

export function selectRecipe(recipe: Recipe): SelectedRecipe {
  const packages = selectForSystem(recipe.packages, recipe.system);
  const folder = folderOf(recipe.package);
  const main = packages[folder];
  if (main)
    return { ...recipe, packages, subject: specOf(folder, main), name: `${recipe.pname}-${main.version}` };
  throw new FirnError(
    "package-not-found",
    `the npm lock of '${recipe.pname}' has no package '${recipe.package}' for ${recipe.system}`,
  );
}
