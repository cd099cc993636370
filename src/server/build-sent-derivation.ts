// Builds a derivation that another machine has sent without its .drv file.
import type { Derivation } from "../formats/derivation/derivation.ts";
import { derivationOptions } from "../formats/derivation/options.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildMode, Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { LocalMachine } from "../build/local/local-machine.ts";
import type { Outputs } from "../build/task.ts";
import { runPostBuildHook } from "../build/post-build-hook.ts";
import { realise } from "../build/realise.ts";

/** All that it needs must be among its sources. */
export async function buildDerivation(
  store: Store,
  drvPath: StorePath,
  derivation: Derivation,
  mode: BuildMode,
  context: Context,
): Promise<Outputs> {
  if (store.builder) return store.builder.buildDerivation(drvPath, derivation, context);
  const inputs = [...derivation.inputSources];
  await realise(
    store,
    inputs.map((path) => ({ kind: "opaque", path })),
    context,
  );
  const machine = new LocalMachine(store, context);
  const task = { drvPath, derivation, options: derivationOptions(derivation), inputs, mode };
  const { outputs, built } = await machine.build(task).finally(() => machine.close());
  if (built) await runPostBuildHook(store, drvPath, outputs, context);
  return outputs;
}
