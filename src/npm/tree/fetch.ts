import type { StorePath } from "../../formats/store-path.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import type { Json } from "../../system/text/json.ts";
import { selectForSystem } from "./locked-tree.ts";
import { Notes } from "../notes.ts";
import type { Recipe } from "./recipe.ts";

/** Raised with every change to the files that a recipe gives, so that older ones are not taken for them. */
const layoutVersion = 1;

/** The recipe's store object if it is in the store already. This starts no npm. */
export async function findNpmTree(
  recipe: Recipe,
  store: Store,
  context: Context,
): Promise<StorePath | undefined> {
  const noted = new Notes(store, context).read(requestOf(recipe));
  const path = typeof noted === "string" ? store.directory.tryParse(noted) : undefined;
  if (path === undefined) return undefined;
  await store.roots?.addTemporary([path]);
  return (await store.queryValidPaths([path])).has(path) ? path : undefined;
}

/** A content-addressed store object with the package's programs in `bin`, fetched if need be. */
export async function fetchNpmTree(recipe: Recipe, store: Store, context: Context): Promise<StorePath> {
  const found = await findNpmTree(recipe, store, context);
  if (found) return found;
  const { assemble } = await import("./assemble.ts");
  const path = await assemble(recipe, store, context);
  new Notes(store, context).write(requestOf(recipe), store.directory.print(path));
  return path;
}

function requestOf({ pname, package: main, packages, system, node, programs }: Recipe): Json {
  return { layoutVersion, pname, main, packages: selectForSystem(packages, system), node, programs };
}
