// Layout 2: a package as `npx` would have it, run from a copy that it may write to.
import type { StorePath } from "../../../formats/store-path.ts";
import { addPath } from "../../../store/files/add.ts";
import { physicalPath, type Store } from "../../../store/store.ts";
import type { Context } from "../../../system/context.ts";
import { RequestCache } from "../../remembered-paths.ts";
import { addPrograms } from "../bin-folder.ts";
import type { SelectedRecipe } from "../recipe.ts";
import { withModules } from "../unpack-tarballs.ts";
import { binEntryOf } from "./launcher.ts";
import { completeModules, type Contents, readContents } from "./modules.ts";

export async function assemble(recipe: SelectedRecipe, store: Store, context: Context): Promise<StorePath> {
  const { path, contents } = await modulesOf(recipe, store, context);
  const entries = new Map(
    contents.programs.map((program) => [program.name, binEntryOf(program, contents, path, recipe, store)]),
  );
  const { name, node, npm } = recipe;
  for (const program of npm ? ["npm", "npx"] : []) entries.set(program, { link: `${npm}/bin/${program}` });
  return addPrograms(
    store,
    name,
    entries,
    [path, node, npm].filter((each) => each !== undefined),
  );
}

interface Modules {
  readonly path: StorePath;
  readonly contents: Contents;
}

async function modulesOf(recipe: SelectedRecipe, store: Store, context: Context): Promise<Modules> {
  const inStore = (path: StorePath): Modules => ({
    path,
    contents: readContents(physicalPath(store, path), recipe),
  });
  const { scripts } = recipe;
  // A store that is not on this machine cannot be read afterwards.
  if (!store.files && !scripts) {
    return withModules(recipe, context, async (folder) => ({
      path: await addModules(folder, recipe, store, context),
      contents: readContents(folder, recipe),
    }));
  }
  const unpacked = await fetchModules(recipe, store, context);
  if (!scripts) return inStore(unpacked);
  const { runScripts } = await import("./install-scripts.ts");
  return inStore(await runScripts(unpacked, { ...recipe, scripts }, store, context));
}

/** They do not depend on the Node, so moving a tool to another one downloads nothing. */
async function fetchModules(recipe: SelectedRecipe, store: Store, context: Context): Promise<StorePath> {
  const { layout, name, package: main, packages, programs, plugIns, scripts } = recipe;
  const request = { layout, modules: name, main, packages, programs, plugIns, scripts: scripts?.packages };
  return new RequestCache(store, context).pathFor(request, () =>
    withModules(recipe, context, (folder) => addModules(folder, recipe, store, context)),
  );
}

async function addModules(
  folder: string,
  recipe: SelectedRecipe,
  store: Store,
  context: Context,
): Promise<StorePath> {
  completeModules(folder, recipe, context);
  return (await addPath(store, folder, { name: `${recipe.name}-modules` })).path;
}
