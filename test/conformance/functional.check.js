// The scripts of Nix's functional tests that Firn passes. functional/run.js runs any of the others.
import { it } from "vitest";
import { failing, passing, skipping } from "./functional/expectations.js";
import { needs, runScript, scriptNames } from "./functional/scripts.js";
import { suite } from "./suite.js";

suite("Nix's functional tests that Firn passes", needs, () => {
  for (const [name, excused] of Object.entries(passing)) {
    it.concurrent(name, async ({ expect }) => {
      const { log, ...result } = await runScript(name);
      expect(result, `see ${log}`).toEqual({ outcome: "passed", excused });
    });
  }
});

suite("The list of Nix's functional tests", needs, () => {
  it("accounts for each script once", ({ expect }) => {
    const listed = [passing, failing, skipping].flatMap(Object.keys);
    expect(listed.sort()).toEqual(scriptNames().sort());
  });
});
