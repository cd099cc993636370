// Searching nixpkgs as a git flake.
import { execFileSync } from "node:child_process";
import { inCorpus, offline } from "../../test/conformance/corpus.js";
import { firn } from "../harness.js";

const nixpkgs = "nixpkgs-26.11";

/** Each round looks for another word. */
function search(bench) {
  execFileSync("cp", ["-r", inCorpus(nixpkgs), bench.path("flake")]);
  bench.commit(bench.path("flake"));
  const words = ["editor", "compiler", "browser", "player", "terminal", "database", "archive"];
  const using = ([program, ...args]) => ({
    command: (round) =>
      offline(program, [
        ...args,
        "search",
        "--json",
        bench.path("flake"),
        words.at(round % words.length),
      ]).flat(),
  });
  return {
    contenders: { Nix: using(["nix"]), Firn: using(firn) },
    result: (output) => Object.entries(JSON.parse(output)).map(describe).sort(),
  };
}

const describe = ([attribute, { pname, version, description }]) => [attribute, pname, version, description];

export const benchmarks = [
  {
    name: "first-search",
    title: "the first search of nixpkgs-26.11 as a git flake",
    corpus: [nixpkgs],
    rounds: 1,
    prepare: (bench) => ({ ...search(bench), before: (user) => bench.remove(user) }),
  },
  {
    name: "later-search",
    title: "a later search of it, for a new word",
    corpus: [nixpkgs],
    rounds: 5,
    prepare: (bench) => ({ ...search(bench), warmUps: 2 }),
  },
];
