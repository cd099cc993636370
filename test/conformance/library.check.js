import { describe, it } from "vitest";
import { createScratch, firnPath } from "../support/scratch.js";
import { inCorpus, lacksCorpus, offline } from "./corpus.js";

describe.skipIf(lacksCorpus("nixpkgs-lib"))("nixpkgs-lib's test files", () => {
  it.concurrent.for(["misc.nix", "systems.nix"])("%s lists no failure", async (name, { expect }) => {
    const args = ["nix-instantiate", "--eval", "--strict", inCorpus("nixpkgs-lib/lib/tests", name)];
    const scratch = createScratch({ privateRoot: true });
    expect(await scratch.run(...offline(process.execPath, [firnPath, ...args]))).toBe("[ ]");
  });
});
