// Evaluating and searching the corpus's package sets.
import { execFileSync } from "node:child_process";
import { expectedPaths, inCorpus, offline } from "../../test/conformance/corpus.js";
import { bothRun, firn } from "../harness.js";

const cutOff = ([program, ...args]) => offline(program, args).flat();
const importing = (folder) => `import ${folder} { system = "x86_64-linux"; config = { }; overlays = [ ]; }`;
const asPrinted = (output) => output;

function gitDerivation(bench) {
  const file = bench.write("set.nix", importing(inCorpus("corepkgs")));
  return {
    contenders: bothRun(["nix", "eval", "--raw", "--file", file, "git.drvPath"], cutOff),
    result: asPrinted,
  };
}

function allDerivations(bench) {
  const attributes = [...expectedPaths("nixpkgs-17.09").keys()];
  if (attributes.length === 0) throw new Error("the table of attributes is missing; set FIRN_EXPECTED");
  const names = bench.write("names.json", JSON.stringify(attributes));
  const file = bench.write(
    "all.nix",
    `let pkgs = ${importing(inCorpus("nixpkgs-17.09"))};
     in map (name: pkgs.\${name}.drvPath) (builtins.fromJSON (builtins.readFile ${names}))`,
  );
  return {
    contenders: bothRun(["nix", "eval", "--json", "--no-eval-cache", "--file", file], cutOff),
    result: asPrinted,
  };
}

/** Each round looks for another word. */
function search(bench) {
  execFileSync("cp", ["-r", inCorpus("nixpkgs-17.09"), bench.path("flake")]);
  bench.write("flake/flake.nix", `{ outputs = _: { legacyPackages.x86_64-linux = ${importing("./.")}; }; }`);
  bench.commit(bench.path("flake"));
  const words = ["editor", "compiler", "browser", "player", "terminal", "database", "archive"];
  const using = (program) => ({
    command: (round) =>
      cutOff([...program, "search", "--json", bench.path("flake"), words.at(round % words.length)]),
  });
  return {
    contenders: { Nix: using(["nix"]), Firn: using(firn) },
    result: (output) => Object.keys(JSON.parse(output)).sort(),
  };
}

export const benchmarks = [
  {
    name: "first-evaluation",
    title: "corepkgs' git.drvPath, with empty caches and an empty store",
    corpus: ["corepkgs"],
    rounds: 9,
    prepare: (bench) => ({ ...gitDerivation(bench), before: (user) => bench.remove(user) }),
  },
  {
    name: "all-stored",
    title: "every drvPath of nixpkgs-17.09, with the .drv files stored and no evaluation cache",
    corpus: ["nixpkgs-17.09"],
    rounds: 5,
    prepare: (bench) => ({ ...allDerivations(bench), warmUps: 1 }),
  },
  {
    name: "all-empty",
    title: "every drvPath of nixpkgs-17.09, into an empty store",
    corpus: ["nixpkgs-17.09"],
    rounds: 3,
    prepare: (bench) => ({ ...allDerivations(bench), before: (user) => bench.remove(user) }),
  },
  {
    name: "again",
    title: "corepkgs' git.drvPath with --file, when nothing has changed",
    corpus: ["corepkgs"],
    rounds: 9,
    prepare: (bench) => ({ ...gitDerivation(bench), warmUps: 3 }),
  },
  {
    name: "first-search",
    title: "the first search of nixpkgs-17.09 as a flake",
    corpus: ["nixpkgs-17.09"],
    rounds: 3,
    prepare: (bench) => ({ ...search(bench), before: (user) => bench.remove(user) }),
  },
  {
    name: "later-search",
    title: "a later search of it, for a new word",
    corpus: ["nixpkgs-17.09"],
    rounds: 15,
    prepare: (bench) => ({ ...search(bench), warmUps: 2 }),
  },
];
