// The evaluation thread. It has a stack deep enough for Nix code, and may block while the main thread works.
import { setFlagsFromString } from "node:v8";
import { parentPort, workerData } from "node:worker_threads";
import { toFirnError } from "../../system/errors.ts";
import type { Inquiry, Setup } from "../protocol.ts";
import { Evaluation } from "./evaluation.ts";
import { MainThread } from "./main-thread.ts";

const port = parentPort!;
const setup = workerData as Setup;
const main = new MainThread(port, setup);

async function start(): Promise<Evaluation> {
  if (setup.settings["plugin-files"].length === 0) return new Evaluation(setup, main, []);
  const { loadPlugins } = await import("../plugins/load.ts");
  return new Evaluation(setup, main, await loadPlugins(setup, main.events));
}

/**
 * The machine's functions call each other in so many ways that V8 spends more on inlining them than it
 * wins. A smaller budget saves 17% of the CPU time for one package, and 14% for 2,300. It is put back because
 * V8 refuses its code caches under other flags.
 */
function tuned<T>(work: () => T): T {
  if (!setup.tuneEngine) return work();
  const setInliningBudget = (bytes: number): void =>
    setFlagsFromString(`--max-inlined-bytecode-size-cumulative=${bytes}`);
  setInliningBudget(120);
  try {
    return work();
  } finally {
    setInliningBudget(920);
  }
}

let evaluation: Promise<Evaluation> | undefined;

port.on("message", (inquiry: Inquiry) => {
  (evaluation ??= start()).then(
    (started) => main.send({ type: "outcome", ...tuned(() => started.answer(inquiry)) }),
    (error: unknown) =>
      main.send({ type: "outcome", outcome: { error: toFirnError(error).toRecord() }, observations: [] }),
  );
});
