// Writes what the evaluation thread has made.
import { nameOf, type StorePath } from "../../formats/store-path.ts";
import { textObject, treeObject } from "../../store/files/add.ts";
import type { IncomingObject } from "../../store/store.ts";
import { bytesToText } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import type { EvaluatorOptions } from "../options.ts";
import type { Addition } from "../protocol.ts";

/** Adds those of a batch that the store lacks. All become temporary roots. */
export async function writeAdditions(
  additions: readonly Addition[],
  options: EvaluatorOptions,
): Promise<void> {
  const { store, repair } = options;
  const paths = additions.map(({ path }) => path);
  await store.roots?.addTemporary(paths);
  const valid = repair ? new Set<StorePath>() : await store.queryValidPaths(paths);
  const missing = additions.filter(({ path }) => !valid.has(path));
  const objects: IncomingObject[] = [];
  for (const addition of missing) objects.push(await objectOf(addition, options));
  if (objects.length > 0) await store.add(objects, { repair });
}

async function objectOf(addition: Addition, options: EvaluatorOptions): Promise<IncomingObject> {
  const { directory } = options.store;
  const { path, references } = addition;
  const name = nameOf(path);
  if (addition.kind === "text") return textObject(directory, name, addition.text, references);
  const { root, entries, method } = addition;
  const filter = entries && ((entry: string) => entries.has(entry.slice(root.length)));
  const isFolder = method === "nar" && references.length === 0 && diskTree.stat(root)?.type === "directory";
  const object = isFolder
    ? await (
        await import("../../fetch/local/copy.ts")
      ).folderObject(root, { name, filter }, options.store, options.context)
    : treeObject(directory, diskTree, root, { name, method, references, filter });
  if (object.info.path === path) return object;
  throw new FirnError("io", `'${bytesToText(root)}' changed during the evaluation`, { hint: "try again" });
}
