// `node test/conformance/functional/run.js [NAME…]`: runs some of Nix's functional tests, such as gc or
// flakes/run, on the built Firn, and says how each ended. With no name it runs them all.
import { failing, passing, skipping } from "./expectations.js";
import { runScript, scriptNames } from "./scripts.js";

const names = process.argv.length > 2 ? process.argv.slice(2) : scriptNames();
for (const name of names) {
  const { outcome, excused, log } = await runScript(name);
  const known = failing[name] ?? skipping[name];
  const regressed = !known && (outcome !== "passed" || excused !== passing[name]);
  const remark = regressed ? `; not as expected, see ${log}` : known ? `; listed with: ${known}` : "";
  console.log(`${name}: ${outcome} (${excused} excused)${remark}`);
  if (regressed) process.exitCode = 1;
}
