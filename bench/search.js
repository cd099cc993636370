// Searches the corpus's nixpkgs as a flake, with Firn and real Nix by turns, and prints the medians.
//   node bench/search.js [git|path] [ROUNDS]
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { inCorpus } from "../test/conformance/corpus.js";

const [kind = "git", rounds = "3"] = process.argv.slice(2);
const laterWords = ["vim", "compiler", "python", "font", "server"];
const folder = mkdtempSync(join(tmpdir(), "firn-bench-"));
const flake = join(folder, "nixpkgs");
const tools = { firn: [process.execPath, join(import.meta.dirname, "../bin/firn.js")], nix: ["nix"] };
const outputs = `{ outputs = _: { legacyPackages.x86_64-linux = import ./. { system = "x86_64-linux"; config = { }; overlays = [ ]; }; }; }`;

function remove(path) {
  spawnSync("chmod", ["-R", "u+w", path]);
  rmSync(path, { recursive: true, force: true });
}

function measure(tool, word) {
  const home = join(folder, tool);
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    NIX_REMOTE: join(home, "root"),
    NIX_CONF_DIR: folder,
    NIX_CONFIG:
      "experimental-features = nix-command flakes\nsubstituters =\nflake-registry =\nbuild-users-group =",
  };
  const report = join(folder, "usage");
  const command = ["unshare", "--map-current-user", "--net", ...tools[tool], "search", flake, word];
  const start = performance.now();
  execFileSync("time", ["-f", "%U %S %M", "-o", report, ...command], { env, stdio: "ignore" });
  const seconds = (performance.now() - start) / 1000;
  const [user, system, kilobytes] = readFileSync(report, "utf8").split(" ").map(Number);
  return { seconds, cpu: user + system, megabytes: kilobytes / 1024 };
}

function print(work, samples) {
  const median = (tool, key) =>
    samples[tool].map((sample) => sample[key]).sort((a, b) => a - b)[samples[tool].length >> 1];
  const describe = (tool) =>
    `${tool} ${median(tool, "seconds").toFixed(2)} s (${median(tool, "cpu").toFixed(2)} s of CPU, ${median(tool, "megabytes").toFixed(0)} MB)`;
  const ratio = median("firn", "seconds") / median("nix", "seconds");
  console.log(`${work}: ${describe("firn")}, ${describe("nix")}, ratio ${ratio.toFixed(2)}`);
}

try {
  cpSync(inCorpus("nixpkgs-17.09"), flake, { recursive: true, verbatimSymlinks: true });
  execFileSync("chmod", ["-R", "u+w", flake]);
  writeFileSync(join(flake, "flake.nix"), outputs);
  if (kind === "git") {
    const git = (...args) =>
      execFileSync("git", ["-C", flake, "-c", "user.name=a", "-c", "user.email=a@example.org", ...args]);
    for (const args of [
      ["init", "-q"],
      ["add", "-A"],
      ["commit", "-qm", "nixpkgs"],
    ])
      git(...args);
  }
  // Files that were written a moment ago are compared by their contents.
  await sleep(2500);

  const [first, later] = [
    { firn: [], nix: [] },
    { firn: [], nix: [] },
  ];
  for (let round = 0; round < Number(rounds); round++) {
    for (const tool in tools) {
      remove(join(folder, tool));
      mkdirSync(join(folder, tool));
      first[tool].push(measure(tool, "editor"));
    }
    for (const word of laterWords) for (const tool in tools) later[tool].push(measure(tool, word));
  }
  print("first search", first);
  print("later search", later);
} finally {
  remove(folder);
}
