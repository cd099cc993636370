// npm run bench [-- NAME…]: runs the usual benchmarks, or those named, and prints a line for each.
// BENCH_ROUNDS changes the number of rounds.
import { lacksCorpus } from "../test/conformance/corpus.js";
import { lacks } from "../test/support/programs.js";
import { Bench } from "./harness.js";
import * as building from "./work/building.js";
import * as evaluation from "./work/evaluation.js";
import * as flakes from "./work/flakes.js";
import * as growth from "./work/growth.js";
import * as lookUps from "./work/look-ups.js";
import * as npm from "./work/npm.js";
import * as projects from "./work/projects.js";
import * as search from "./work/search.js";
import * as startUp from "./work/start-up.js";
import * as store from "./work/store.js";

const benchmarks = [
  evaluation,
  search,
  store,
  lookUps,
  building,
  startUp,
  npm,
  projects,
  growth,
  flakes,
].flatMap((group) => group.benchmarks);
const wanted = process.argv.slice(2);
const unknown = wanted.find((word) => !benchmarks.some(({ name }) => name === word));
if (unknown) {
  console.error(
    `There is no benchmark '${unknown}'. There are: ${benchmarks.map(({ name }) => name).join(", ")}.`,
  );
  process.exit(1);
}

if (lacks("nix")) {
  console.error("The benchmarks need a current Nix beside them. scripts/install-nix.sh installs it.");
  process.exit(1);
}

function describe([baseline, ...others]) {
  const figure = ({ name, seconds, cpuSeconds, mebibytes }) =>
    `${name} ${seconds.toFixed(3)} s, CPU ${cpuSeconds.toFixed(2)} s, ${mebibytes.toFixed(0)} MiB`;
  const ratio = (run, key) => `${(run[key] / baseline[key]).toFixed(2)}×`;
  const compared = (run) =>
    `${figure(run)}: time ${ratio(run, "seconds")} (${((run.seconds - baseline.seconds) * 1000).toFixed(0)} ms more), ` +
    `CPU ${ratio(run, "cpuSeconds")}, memory ${ratio(run, "mebibytes")}`;
  return [figure(baseline), ...others.map(compared)];
}

for (const { name, title, rounds = 5, corpus = [], onDemand, prepare } of benchmarks) {
  if (wanted.length > 0 ? !wanted.includes(name) : onDemand) continue;
  console.log(`${name}: ${title}`);
  if (lacksCorpus(...corpus)) {
    console.log("  skipped, for want of the corpus");
    continue;
  }
  const bench = new Bench();
  try {
    const medians = await bench.compare(await prepare(bench), Number(process.env.BENCH_ROUNDS ?? rounds));
    for (const line of describe(medians)) console.log(`  ${line}`);
  } finally {
    bench.close();
  }
}
