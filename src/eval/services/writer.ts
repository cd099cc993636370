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
  if (missing.length > 0)
    await store.add(
      missing.map((addition) => objectOf(addition, options)),
      { repair },
    );
}

function objectOf(addition: Addition, { store }: EvaluatorOptions): IncomingObject {
  const { path, references } = addition;
  if (addition.kind === "text") return textObject(store.directory, nameOf(path), addition.text, references);
  const { root, entries, method } = addition;
  const filter = entries && ((entry: string) => entries.has(entry.slice(root.length)));
  const object = treeObject(store.directory, diskTree, root, {
    name: nameOf(path),
    method,
    references,
    filter,
  });
  if (object.info.path === path) return object;
  throw new FirnError("io", `'${bytesToText(root)}' changed during the evaluation`, { hint: "try again" });
}
