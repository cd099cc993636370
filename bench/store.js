// Times the local store, and prints the medians.
//   node bench/store.js collect [ROUNDS]   10,000 dead paths, with Firn and with real Nix by turns
//   node bench/store.js growth [ROUNDS]    quick commands on a store of 100 paths and on one of 100,000
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const [mode = "collect", rounds = 5] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), "firn-bench-"));
const env = {
  PATH: process.env.PATH,
  HOME: folder,
  NIX_CONF_DIR: folder,
  NIX_CONFIG: "build-users-group =\nsubstituters =",
};
const firn = [process.execPath, join(import.meta.dirname, "../bin/firn.js")];
const pathAt = (index) => `/nix/store/${[...String(index).padStart(32, "0")].reverse().join("")}-path`;

function run([program, ...args], store, input) {
  const start = performance.now();
  execFileSync(program, [...args, "--store", join(folder, store)], {
    env,
    input,
    stdio: ["pipe", "ignore", "ignore"],
  });
  return (performance.now() - start) / 1000;
}

/** Small files, each of which refers to a few earlier ones. */
function fill(store, count) {
  mkdirSync(join(folder, store, "nix/store"), { recursive: true });
  const entries = Array.from({ length: count }, (_, index) => {
    writeFileSync(join(folder, store, pathAt(index)), "x");
    const references = [...new Set([index >> 1, index >> 3, index >> 5])].map(pathAt);
    return [pathAt(index), "0".repeat(64), 120, "", references.length, ...references, ""].join("\n");
  });
  run([...firn, "nix-store", "--load-db"], store, entries.join(""));
  execFileSync("sync", ["-f", folder]);
}

/** Runs each trial by turns. The ratio is that of the last to the first. */
function compare(title, trials) {
  const times = Object.keys(trials).map(() => []);
  for (let round = 0; round < rounds; round++)
    Object.values(trials).forEach((trial, index) => times[index].push(trial(round)));
  const medians = times.map((all) => all.sort((a, b) => a - b)[all.length >> 1]);
  const shown = Object.keys(trials).map((name, index) => `${name} ${medians[index].toFixed(2)} s`);
  console.log(`${title}: ${shown.join(", ")}, ratio ${(medians.at(-1) / medians[0]).toFixed(2)}`);
}

try {
  if (mode === "collect") {
    const collect = (command) => () => {
      fill("dead", 10_000);
      return run(command, "dead");
    };
    compare("collect", { Nix: collect(["nix-store", "--gc"]), Firn: collect([...firn, "store", "gc"]) });
  } else {
    fill("small", 100);
    fill("large", 100_000);
    const onBoth = (title, args) =>
      compare(title, {
        small: (round) => run([...firn, ...args(round)], "small"),
        large: (round) => run([...firn, ...args(round)], "large"),
      });
    writeFileSync(join(folder, "file"), "x");
    onBoth("path-info", () => ["path-info", "--recursive", pathAt(99)]);
    onBoth("store add", (round) => ["store", "add", join(folder, "file"), "--name", `file-${round}`]);
  }
} finally {
  execFileSync("rm", ["-rf", folder]);
}
