// From a recipe to a store object. An npm package is two of them: its modules as npm would lay them out,
// and its programs, which refer to the modules and to Node. Another Node thus shares the modules.
import type { StorePath } from "../../formats/store-path.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { RequestCache } from "../remembered-paths.ts";
import { folderOf, specOf } from "./locked-tree.ts";
import { type Recipe, type SelectedRecipe, selectRecipe } from "./recipe.ts";

/** A content-addressed store object with the package's programs in `bin`, fetched if need be. */
export async function fetchNpmTree(given: Recipe, store: Store, context: Context): Promise<StorePath> {
  const recipe = selectRecipe(given);
  const { layout, pname, package: main, packages, node, programs, plugIns, npm, scripts } = recipe;
  const request = { layoutVersion: layout, pname, main, packages, node, programs, plugIns, npm, scripts };
  const cache = new RequestCache(store, context);
  return cache.pathFor(request, async () => {
    await (await import("../working-copies.ts")).removeUnusedCopies(store, context);
    const path = await assemble(recipe, store, context);
    for (const folder of [main, ...(plugIns ?? [])].map(folderOf))
      if (packages[folder]) await cache.addPath({ holds: specOf(folder, packages[folder]) }, path);
    return path;
  });
}

/** Whether the store has `NAME@VERSION` as a tool or a plug-in, on whichever Node. */
export async function isInStore(spec: string, store: Store, context: Context): Promise<boolean> {
  return (await new RequestCache(store, context).validPaths({ holds: spec })).length > 0;
}

async function assemble(recipe: SelectedRecipe, store: Store, context: Context): Promise<StorePath> {
  switch (recipe.layout) {
    case 1:
      return (await import("./layout-1.ts")).assemble(recipe, store, context);
    case 2:
      return (await import("./layout-2/assemble.ts")).assemble(recipe, store, context);
    default:
      throw new FirnError(
        "unsupported",
        `${recipe.subject} is locked in the unknown layout ${recipe.layout}`,
        {
          hint: "a newer Firn locked it; upgrade Firn",
        },
      );
  }
}
