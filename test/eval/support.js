import { onTestFinished } from "vitest";
import { Workspace } from "../../src/packages/workspace.ts";
import { openStore } from "../../src/store/open.ts";

/** An evaluator on the scratch's store, closed when the test ends. The cache is off unless asked for. */
export async function openEvaluator(scratch, settings = {}, { env, cwd = scratch.folder, ...options } = {}) {
  const context = scratch.context(
    { "eval-cache": false, ...settings },
    { env: { ...scratch.env, ...env }, cwd },
  );
  const store = await openStore(undefined, context);
  const workspace = new Workspace({ store, context, ...options });
  const { evaluator } = workspace;
  let closed;
  const close = () => (closed ??= workspace.close().then(() => store.close()));
  onTestFinished(close);
  return { evaluator, store, context, close, evaluate: (text) => evaluator.expression(text).data() };
}

/** Nix source that binds `drv NAME ATTRS`, a derivation that is never built. An expression goes after it. */
export const withDrv = `let drv = name: attrs: derivation ({ inherit name; system = "x"; builder = "/b"; } // attrs); in `;
