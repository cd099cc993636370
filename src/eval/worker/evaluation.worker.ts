// The evaluation thread. It has a stack deep enough for Nix code, and may block while the main thread works.
import { parentPort, workerData } from "node:worker_threads";
import { toFirnError } from "../../system/errors.ts";
import type { Answer, Inquiry, Setup } from "../protocol.ts";
import { withFlagsFor } from "./engine-flags.ts";
import { Inquiries } from "./inquiries.ts";
import { MainThread } from "./main-thread.ts";

const port = parentPort!;
const setup = workerData as Setup;
const main = new MainThread(port, setup);

async function start({ remembered }: Inquiry): Promise<Inquiries> {
  const givesLineages = remembered !== undefined;
  if (setup.settings["plugin-files"].length === 0) return new Inquiries(setup, main, [], givesLineages);
  const { loadPlugins } = await import("../plugins/load.ts");
  return new Inquiries(setup, main, await loadPlugins(setup, main.events), givesLineages);
}

function answer(inquiries: Inquiries, inquiry: Inquiry): void {
  const work = (): Answer => inquiries.answer(inquiry);
  main.send({ type: "outcome", ...(setup.tuneEngine ? withFlagsFor(inquiry.question, work) : work()) });
}

let starting: Promise<Inquiries> | undefined;

port.on("message", (inquiry: Inquiry) => {
  (starting ??= start(inquiry)).then(
    (inquiries) => answer(inquiries, inquiry),
    (error: unknown) =>
      main.send({ type: "outcome", outcome: { error: toFirnError(error).toRecord() }, observations: [] }),
  );
});
