// Lists the packages of a flake, and builds nothing. Run it with: node list-packages.js [FLAKE]
import { createEvaluator, openStore } from "firn";

const store = await openStore();
const evaluator = await createEvaluator({ store });
try {
  const outputs = await evaluator.flake(process.argv[2] ?? "firnpkgs");
  const packages = outputs.get("packages", await evaluator.evaluate("builtins.currentSystem"));
  for (const attribute of await packages.names()) {
    console.log(`${attribute}: ${await packages.get(attribute, "name").toJS()}`);
  }
} finally {
  await evaluator.close();
  await store.close();
}
