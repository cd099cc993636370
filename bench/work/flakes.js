// Git flakes with much tracked data.
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { appendFileSync, readFileSync } from "node:fs";
import { inCorpus } from "../../test/conformance/corpus.js";
import { bothRun } from "../harness.js";

const nixpkgs = "nixpkgs-26.11";

/** Instantiates a derivation with this source, after an edit of one file. */
const afterEdit = (source, megabytes) => (bench) => {
  for (let index = 0; index < megabytes; index++) bench.write(`flake/data/${index}`, randomBytes(1_000_000));
  const edited = bench.write("flake/tool.c", "");
  bench.write(
    "flake/flake.nix",
    `{ outputs = { self }: { it = (derivation { name = "tool"; system = "any"; builder = "none"; src = ${source}; }).drvPath; }; }`,
  );
  bench.commit(bench.path("flake"));
  return {
    contenders: bothRun(["nix", "eval", "--raw", "./flake#it"]),
    before: (user) => user === "Nix" && appendFileSync(edited, "// edit\n"),
    result: (output) => output,
  };
};

function lockNixpkgs(bench) {
  execFileSync("cp", ["-r", inCorpus(nixpkgs), bench.path("nixpkgs")]);
  bench.commit(bench.path("nixpkgs"));
  const url = `git+file://${bench.path("nixpkgs")}`;
  bench.write("flake/flake.nix", `{ inputs.nixpkgs.url = "${url}"; outputs = _: { }; }`);
  return {
    contenders: bothRun(["nix", "flake", "lock", "./flake"]),
    before: (user) => bench.remove(user, "flake/flake.lock"),
    result: () => readFileSync(bench.path("flake/flake.lock"), "utf8"),
  };
}

export const benchmarks = [
  {
    name: "large-flake",
    title: "a 1 GB flake after an edit, with one file as a source",
    prepare: afterEdit("./tool.c", 1000),
  },
  {
    name: "large-flake-self",
    title: "a 1 GB flake after an edit, with all of it as a source",
    prepare: afterEdit("self", 1000),
  },
  {
    name: "flake-self",
    title: "a 100 MB flake after an edit, with all of it as a source",
    prepare: afterEdit("self", 100),
  },
  {
    name: "lock-nixpkgs",
    title: "locking nixpkgs-26.11 as a git input, with empty caches and an empty store",
    corpus: [nixpkgs],
    prepare: lockNixpkgs,
  },
].map((benchmark) => ({ ...benchmark, rounds: 3, onDemand: true }));
