import { expect, test } from "vitest";
import { lacksRehearsal, rehearse } from "../support/rehearsal.js";
import { createScratch } from "../support/scratch.js";

test.skipIf(lacksRehearsal())(
  "a new user runs, finds and installs a package of nixpkgs, and again offline",
  async () => {
    const scratch = createScratch();
    const { system } = scratch.context().settings;
    scratch.write("nixpkgs/flake.nix", `{ outputs = _: { legacyPackages.${system} = import ./. { }; }; }`);
    scratch.write(
      "nixpkgs/default.nix",
      `_: {
      hello = derivation { name = "hello-2.12"; system = "${system}"; builder = "/no/builder"; }
        // { meta.description = "Program that produces a greeting"; };
    }`,
    );
    await rehearse(scratch.path("nixpkgs"), expect);
  },
);
