import { onTestFinished } from "vitest";
import { createEvaluator } from "../../src/eval/evaluator.ts";
import { openStore } from "../../src/store/open.ts";

/** An evaluator on the scratch's store, closed when the test ends. The cache is off unless asked for. */
export async function openEvaluator(scratch, settings = {}, options = {}) {
  const context = scratch.context(
    { "eval-cache": false, ...settings },
    { env: { ...scratch.env, ...options.env } },
  );
  const store = await openStore(undefined, context);
  const evaluator = createEvaluator({ store, context, ...options });
  const close = async () => {
    await evaluator.close();
    await store.close();
  };
  onTestFinished(close);
  const evaluate = (text) => evaluator.expression(text).data();
  return { evaluator, evaluate, store, context, close };
}
