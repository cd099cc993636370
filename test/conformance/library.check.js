import { it } from "vitest";
import { createScratch, firnPath } from "../support/scratch.js";
import { inCorpus, offline } from "./corpus.js";
import { suite } from "./suite.js";

suite("nixpkgs-lib's test files", { corpus: ["nixpkgs-lib"] }, () => {
  it.concurrent.for(["misc.nix", "systems.nix"])("%s lists no failure", async (name, { expect }) => {
    const args = ["nix-instantiate", "--eval", "--strict", inCorpus("nixpkgs-lib/lib/tests", name)];
    const scratch = createScratch({ privateRoot: true });
    expect(await scratch.run(...offline(process.execPath, [firnPath, ...args]))).toBe("[ ]");
  });
});
