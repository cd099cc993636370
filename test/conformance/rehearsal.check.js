import { describe, it } from "vitest";
import { lacksRehearsal, rehearse } from "../support/rehearsal.js";
import { inCorpus, lacksCorpus } from "./corpus.js";

describe.skipIf(lacksRehearsal() || lacksCorpus("nixpkgs-26.11"))("first commands with nixpkgs", () => {
  it("run, search and install go through the channel and the cache, and work again offline", ({ expect }) =>
    rehearse(inCorpus("nixpkgs-26.11"), expect));
});
