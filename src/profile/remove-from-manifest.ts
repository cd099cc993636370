import type { Store } from "../store/store.ts";
import { FirnError } from "../system/errors.ts";
import { listOf } from "../system/text/suggestions.ts";
import type { Element, Manifest } from "./manifest/manifest.ts";
import { installedOutputs, withOutputs } from "./manifest/outputs.ts";
import { select, type Selection } from "./select-packages.ts";

/** A name with `^` and outputs takes just those outputs away. */
export function withoutPackages(
  manifest: Manifest,
  selection: Selection,
  store: Store,
  cwd: string,
): Manifest {
  const edited = new Map(manifest);
  for (const { name, outputs = "all" } of select(manifest, selection, store, cwd)) {
    const element = edited.get(name);
    const rest = element && outputs !== "all" && withoutOutputs(name, element, outputs);
    if (rest) edited.set(name, rest);
    else edited.delete(name);
  }
  return edited;
}

/** Undefined if no output is left. */
function withoutOutputs(name: string, element: Element, unwanted: readonly string[]): Element | undefined {
  const outputs = installedOutputs(element);
  const hint = `it has ${listOf([...outputs.keys()])}`;
  for (const output of unwanted) {
    if (!outputs.delete(output))
      throw new FirnError("not-installed", `the output '${output}' of '${name}' is not installed`, { hint });
  }
  return outputs.size > 0 ? withOutputs(element, outputs) : undefined;
}
