// The layout of locks that name none. Its programs run from the store itself, and none of its bytes may change.
import { join } from "node:path";
import type { StorePath } from "../../formats/store-path.ts";
import { addPath } from "../../store/files/add.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import { folderOf } from "./locked-tree.ts";
import { kindOfProgram, namedPrograms, needsNode, noProgram, presentPrograms } from "./find-programs.ts";
import { addPrograms, type BinEntry, findingStore, inStore } from "./bin-folder.ts";
import type { SelectedRecipe } from "./recipe.ts";
import { withModules } from "./unpack-tarballs.ts";

export function assemble(recipe: SelectedRecipe, store: Store, context: Context): Promise<StorePath> {
  const { name, node, subject } = recipe;
  const main = `lib/${folderOf(recipe.package)}`;
  return withModules(recipe, context, async (folder) => {
    const own = join(folder, main);
    const programs = Object.entries(namedPrograms(recipe.programs ?? presentPrograms(own), own, subject));
    if (programs.length === 0) throw noProgram(subject);
    const { path: modules } = await addPath(store, folder, { name: `${name}-modules` });

    const references = [modules];
    const entries = new Map<string, BinEntry>();
    for (const [program, file] of programs) {
      const target = `${modules}/${main}/${file}`;
      const kind = kindOfProgram(join(own, file));
      if (kind.kind === "native") {
        entries.set(program, { link: target });
        continue;
      }
      if (node) references.push(node);
      else if (kind.kind !== "script") throw needsNode(program, subject);
      const options = kind.kind === "javascript" ? kind.nodeOptions.map(shellQuote) : [];
      const interpreter = kind.kind === "script" ? [] : [inStore(`${node}/bin/node`), ...options];
      const start = `exec ${[...interpreter, inStore(target)].join(" ")} "$@"`;
      entries.set(program, { script: [...findingStore(target, node, store), start] });
    }
    return addPrograms(store, name, entries, references);
  });
}
