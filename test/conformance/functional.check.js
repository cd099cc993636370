// The scripts of Nix's functional tests that Firn passes. functional/run.js runs any of the others.
import { describe, it } from "vitest";
import { failing, passing, skipping } from "./functional/expectations.js";
import { canRunScripts, runScript, scriptNames } from "./functional/scripts.js";

const absent = !canRunScripts();

describe.skipIf(absent)("Nix's functional tests that Firn passes", () => {
  for (const [name, excused] of Object.entries(passing)) {
    it.concurrent(name, async ({ expect }) => {
      const { log, ...result } = await runScript(name);
      expect(result, `see ${log}`).toEqual({ outcome: "passed", excused });
    });
  }
});

describe.skipIf(absent)("The list of Nix's functional tests", () => {
  it("accounts for each script once", ({ expect }) => {
    const listed = [passing, failing, skipping].flatMap(Object.keys);
    expect(listed.sort()).toEqual(scriptNames().sort());
  });
});
