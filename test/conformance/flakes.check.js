import { it } from "vitest";
import { defaultSettings } from "../../src/system/settings/load.ts";
import { locate } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";
import { inCorpus, offline } from "./corpus.js";
import { suite } from "./suite.js";

const { system } = defaultSettings;
const greeting = `derivation { name = "greeting"; inherit system; builder = "/bin/sh"; args = [ "-c" "echo \${system} > $out" ]; }`;

const flakes = {
  "flake-utils": `{
    inputs.systems = { url = "path:SYSTEMS"; flake = false; };
    inputs.utils = { url = "path:${inCorpus("flake-utils")}"; inputs.systems.follows = "systems"; };
    outputs = { utils, ... }: utils.lib.eachDefaultSystem (system: rec {
      packages.default = ${greeting};
      checks = utils.lib.flattenTree packages;
    });
  }`,
  "flake-parts": `{
    inputs.lib.url = "path:${inCorpus("nixpkgs-lib")}";
    inputs.parts = { url = "path:${inCorpus("flake-parts")}"; inputs.nixpkgs-lib.follows = "lib"; };
    outputs = inputs: inputs.parts.lib.mkFlake { inherit inputs; } {
      systems = [ "${system}" "other-system" ];
      perSystem = { system, self', ... }: {
        packages.default = ${greeting};
        checks.default = self'.packages.default;
      };
    };
  }`,
};

const needs = { corpus: ["flake-utils", "flake-parts", "nixpkgs-lib"], programs: ["nix"] };

suite("flake libraries", needs, () => {
  it.concurrent.for(Object.keys(flakes))(
    "a flake made with %s locks as in Nix, and builds",
    async (name, { expect }) => {
      const scratch = createScratch({ config: "sandbox = false" });
      const firn = (...args) => scratch.run(...offline(process.execPath, [firnPath, ...args]));
      scratch.write("systems/default.nix", `[ "${system}" "other-system" ]`);
      scratch.write("app/flake.nix", flakes[name].replace("SYSTEMS", scratch.path("systems")));

      await firn("build", "./app");
      expect(scratch.read("result")).toBe(`${system}\n`);
      await firn("flake", "check", "./app");
      expect(JSON.parse(await firn("flake", "show", "./app", "--json")).packages[system].default.name).toBe(
        "greeting",
      );

      const theirs = scratch.write("theirs/flake.nix", scratch.read("app/flake.nix"));
      await scratch.run(...offline(locate("nix"), ["flake", "lock", theirs.replace(/\/flake.nix$/, "")]));
      expect(scratch.read("app/flake.lock")).toBe(scratch.read("theirs/flake.lock"));
    },
  );
});
