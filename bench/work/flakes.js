// A git flake with 1 GB of tracked data.
import { randomBytes } from "node:crypto";
import { appendFileSync } from "node:fs";
import { bothRun } from "../harness.js";

/** Instantiates a derivation with this source, after an edit of one file. */
const afterEdit = (source) => (bench) => {
  for (let index = 0; index < 1000; index++) bench.write(`flake/data/${index}`, randomBytes(1_000_000));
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

export const benchmarks = [
  {
    name: "large-flake",
    title: "a 1 GB flake after an edit, with one file as a source",
    prepare: afterEdit("./tool.c"),
  },
  {
    name: "large-flake-self",
    title: "a 1 GB flake after an edit, with all of it as a source",
    prepare: afterEdit("self"),
  },
].map((benchmark) => ({ ...benchmark, rounds: 3, onDemand: true }));
