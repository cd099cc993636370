// Candidates that come from registries and from what flakes declare.
import { createLoader } from "../../flake/lock/lock-flake.ts";
import { parseFlakeReference } from "../../flake/reference.ts";
import { Registries, registryKinds } from "../../flake/registry/registry.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";

export async function registryIds(context: Context): Promise<string[]> {
  const registries = new Registries(context);
  const entries = await Promise.all(registryKinds.map((kind) => registries.entries(kind)));
  return ["firnpkgs", ...entries.flat().flatMap(({ from }) => (from.type === "indirect" ? from.id : []))];
}

export async function inputNames(
  sources: readonly string[],
  store: Store,
  context: Context,
): Promise<string[]> {
  const loader = await createLoader({}, store, context);
  const flakes = sources.map(async (source) =>
    loader.load(await loader.find(parseFlakeReference(source, context))),
  );
  return (await Promise.all(flakes)).flatMap(({ declaration }) => [...declaration.inputs.keys()]);
}
