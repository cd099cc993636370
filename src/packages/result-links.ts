import { storedInputs } from "../flake/inputs-in-store.ts";
import type { StorePath } from "../formats/store-path.ts";
import { addPermanentRoot } from "../store/collector/add-root.ts";
import type { Store } from "../store/store.ts";
import type { BuiltTarget } from "./installables/build.ts";

/** Links `result`, `result-dev`, `result-1`, … to what was built. Each also keeps its flake's inputs. */
export async function linkResults(
  targets: readonly (Pick<BuiltTarget, "built"> & Partial<BuiltTarget>)[],
  prefix: string,
  store: Store,
): Promise<void> {
  for (const [index, { installable, built }] of targets.entries()) {
    const origin = installable?.kind === "value" ? installable.origin : undefined;
    const extraRoots = origin?.kind === "flake" ? await storedInputs(origin.flake, store) : [];
    const outputs: Iterable<[string, StorePath]> =
      built.kind === "opaque" ? [["out", built.path]] : built.outputs;
    for (const [output, path] of outputs) {
      const link = prefix + (index > 0 ? `-${index}` : "") + (output === "out" ? "" : `-${output}`);
      await addPermanentRoot(store, path, link, { extraRoots });
    }
  }
}
