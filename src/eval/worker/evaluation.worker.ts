// The evaluation thread. It has a stack deep enough for Nix code, and may block while the main thread works.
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

let evaluation: Promise<Evaluation> | undefined;

port.on("message", (inquiry: Inquiry) => {
  (evaluation ??= start()).then(
    (started) => main.send({ type: "outcome", ...started.answer(inquiry) }),
    (error: unknown) =>
      main.send({ type: "outcome", outcome: { error: toFirnError(error).toRecord() }, observations: [] }),
  );
});
