// Evaluates an expression. Run it with: node version.js
import { createEvaluator, openStore } from "firn";

const evaluator = await createEvaluator({ store: await openStore("dummy://") });
console.log(await evaluator.evaluate("builtins.nixVersion"));
await evaluator.close();
