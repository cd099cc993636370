import { it } from "vitest";
import { lacksRehearsal, rehearse } from "../support/rehearsal.js";
import { inCorpus } from "./corpus.js";
import { suite } from "./suite.js";

const more = { "Linux namespaces, nginx, openssl, xz and Nix": !lacksRehearsal() };

suite("first commands with nixpkgs", { corpus: ["nixpkgs-26.11"], more }, () => {
  it("run, search and install go through the channel and the cache, and work again offline", ({ expect }) =>
    rehearse(inCorpus("nixpkgs-26.11"), expect));
});
