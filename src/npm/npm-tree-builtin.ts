// `builtins.npmTree`, on which firnpkgs' `npmPackage` rests.
import type { StoreBuiltin } from "../eval/options.ts";
import type { Recipe } from "./tree/recipe.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { isJsonObject, type Json } from "../system/text/json.ts";

export function npmTreeBuiltin(store: Store, context: Context): StoreBuiltin {
  return {
    name: "npmTree",
    parameter: "recipe",
    doc:
      "Fetches the `packages` of a package-lock.json through npm, and returns a store path with the " +
      "programs of `package` in `bin`. The recipe also has a `pname` and a `system`, and optionally " +
      "`node`, another result of this function, `layout`, `programs`, `plugIns`, `npm` and `scripts`. " +
      "Only Firn has this function; " +
      "`npmPackage` of firnpkgs is the convenient way to it.",
    async call(argument) {
      const { fetchNpmTree } = await import("./tree/add-to-store.ts");
      return fetchNpmTree(await parseRecipe(argument, store), store, context);
    },
  };
}

async function parseRecipe(argument: Json, store: Store): Promise<Recipe> {
  const { isPackageName, parseLockedTree } = await import("./tree/locked-tree.ts");
  if (!isJsonObject(argument)) throw new FirnError("type-error", "npmTree takes a set");
  const text = (name: string, value = argument[name]): string => {
    if (typeof value === "string") return value;
    throw new FirnError("type-error", `the attribute '${name}' of npmTree's argument must be a string`);
  };
  const names = (name: string, value: Json | undefined): string[] =>
    [value].flat().map((each) => {
      if (typeof each === "string" && isPackageName(each)) return each;
      throw new FirnError(
        "type-error",
        `the attribute '${name}' of npmTree's argument must list package names`,
      );
    });
  const { layout = 1, node, programs, plugIns, npm, scripts } = argument;
  return {
    layout: Number(layout),
    plugIns: plugIns ? names("plugIns", plugIns) : undefined,
    npm: npm ? store.directory.parse(text("npm")) : undefined,
    scripts: isJsonObject(scripts)
      ? {
          packages: names("scripts.packages", scripts.packages),
          npm: store.directory.parse(text("scripts.npm", scripts.npm ?? null)),
        }
      : undefined,
    pname: text("pname"),
    package: text("package"),
    packages: parseLockedTree(argument.packages, `'${text("pname")}'`),
    system: text("system"),
    node: node ? store.directory.parse(text("node")) : undefined,
    programs: programs
      ? Object.fromEntries(
          Object.entries(programs).map(([name, file]) => [name, text(`programs.${name}`, file)]),
        )
      : undefined,
  };
}
