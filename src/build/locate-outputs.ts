import type { Derivation } from "../formats/derivation/derivation.ts";
import { resolveDerivation } from "../formats/derivation/resolve.ts";
import type { BuiltPath, DerivedPath } from "../formats/derived-path.ts";
import type { StorePath } from "../formats/store-path.ts";
import { readDerivation } from "../store/derivations.ts";
import type { Store } from "../store/store.ts";
import { FirnError } from "../system/errors.ts";
import { needsResolving, OutputLocator } from "./build-trace.ts";

/** Where the outputs are in `store`, or would be. Nothing is built, and the paths need not be valid. */
export async function locateOutputs(
  target: DerivedPath,
  store: Store,
  derivations: Store,
): Promise<BuiltPath> {
  if (target.kind === "opaque") return target;
  const { drvPath } = target;
  const read = (path: StorePath): ReturnType<typeof readDerivation> => readDerivation(derivations, path);
  const locator = new OutputLocator(store, { read });
  const outputs = new Map<string, StorePath>();
  for (const output of target.outputs === "all" ? (await read(drvPath)).outputs.keys() : target.outputs) {
    const location = await locator.locate({ drvPath, output });
    if (!location) {
      const name = `${store.directory.print(drvPath)}^${output}`;
      throw new FirnError("path-not-valid", `the path of '${name}' is not known until it is built`, {
        hint: "build it first",
      });
    }
    outputs.set(output, location.path);
  }
  return { kind: "built", drvPath, outputs };
}

/** The derivation as its builder would see it: with the paths of content-addressed inputs, not their placeholders. */
export function withInputPaths(
  derivation: Derivation,
  inputs: readonly BuiltPath[],
  store: Store,
): Derivation {
  if (!needsResolving(derivation)) return derivation;
  const outputs = inputs.flatMap((input) =>
    input.kind === "opaque"
      ? []
      : [...input.outputs].map(([output, path]) => ({ drvPath: input.drvPath, output, path })),
  );
  return resolveDerivation(derivation, outputs, store.directory);
}
