// The way into the build system. It loads the rest only if there is something to do.
import { type BuiltPath, type DerivedPath, pathsOf } from "../formats/derived-path.ts";
import type { StorePath } from "../formats/store-path.ts";
import { knownOutputPaths, readDerivation } from "../store/derivations.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import type { RealiseOptions } from "./plan.ts";

/**
 * Makes the targets valid, by download or by build, and gives their paths in the same order. These stay
 * temporary roots until the store is closed.
 */
export async function realise(
  store: Store,
  targets: readonly DerivedPath[],
  context: Context,
  { mode = "normal", evalStore = store }: RealiseOptions = {},
): Promise<BuiltPath[]> {
  const present = mode === "normal" ? await findPresent(store, evalStore, targets) : undefined;
  if (present) return present;
  if (!store.builder) {
    const { realiseLocally } = await import("./realise-locally.ts");
    return realiseLocally(store, targets, context, { mode, evalStore });
  }
  if (evalStore !== store) {
    const { copyClosure } = await import("../store/copy.ts");
    const paths = await evalStore.queryValidPaths(targets.map(storedPartOf));
    await copyClosure(evalStore, store, paths, context, { checkSignatures: false });
  }
  return store.builder.realise(targets, mode, context);
}

/** Downloads or builds again whatever is damaged in the paths' closure. */
export async function repairPaths(
  store: Store,
  paths: readonly StorePath[],
  context: Context,
): Promise<void> {
  await realise(
    store,
    paths.map((path) => ({ kind: "opaque", path })),
    context,
    { mode: "repair" },
  );
}

/** The targets' paths, if all are known without a build and valid already. */
async function findPresent(
  store: Store,
  evalStore: Store,
  targets: readonly DerivedPath[],
): Promise<BuiltPath[] | undefined> {
  const stored = await evalStore.queryValidPaths(targets.map(storedPartOf));
  const found: BuiltPath[] = [];
  for (const target of targets) {
    if (target.kind === "opaque") {
      found.push(target);
      continue;
    }
    if (!stored.has(target.drvPath)) return undefined;
    const derivation = await readDerivation(evalStore, target.drvPath);
    const known = knownOutputPaths(derivation);
    const names = target.outputs === "all" ? [...derivation.outputs.keys()] : target.outputs;
    if (!names.every((name) => known.has(name))) return undefined;
    found.push({ ...target, outputs: new Map(names.map((name) => [name, known.get(name)!])) });
  }
  const paths = new Set(found.flatMap(pathsOf));
  await store.roots?.addTemporary(paths);
  return (await store.queryValidPaths(paths)).size === paths.size ? found : undefined;
}

function storedPartOf(target: DerivedPath): StorePath {
  return target.kind === "opaque" ? target.path : target.drvPath;
}
