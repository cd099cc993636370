import { serve } from "../../../server/serve-protocol.ts";
import { Stream } from "../../output/stream.ts";
import type { Operation } from "./operation.ts";

export const serveOperation: Operation = {
  flags: ["write"],
  arguments: [],
  async run({ flags, context, output, resources }) {
    const client = { input: process.stdin, write: (data: Uint8Array) => output.raw(data) };
    const errors = await Stream.open(2, context.env);
    await serve(client, await resources.store(), context, {
      write: flags.write,
      log: (line) => errors.line(line),
    });
  },
};
