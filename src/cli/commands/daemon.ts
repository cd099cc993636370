import { serveDaemon } from "../../server/daemon-protocol.ts";
import { openStore } from "../../store/open.ts";
import { FirnError } from "../../system/errors.ts";
import { defineCommand } from "../command.ts";

export default defineCommand({
  summary: "Let another machine use this store, over SSH",
  description:
    "This is the other end of an ssh-ng:// store or builder, which Firn or Nix starts by itself. " +
    "It serves one client, with the rights of the user who runs it. There is no shared daemon with a socket.",
  flags: {
    stdio: { description: "Talk to the client on standard input and output" },
    "force-trusted": { hidden: true, description: "Has no effect, as the client is the user" },
    "default-trust": { hidden: true, description: "Has no effect, as the client is the user" },
    "process-ops": { hidden: true, description: "Has no effect, as no request is passed on unread" },
  },
  examples: [
    { description: "What 'firn copy --to ssh-ng://HOST' runs there", command: "firn daemon --stdio" },
  ],
  async run({ flags, context, output }) {
    if (!flags.stdio) {
      throw new FirnError("unsupported", "Firn has no shared daemon that listens on a socket", {
        hint: "each user's commands use the store directly; to serve one client over SSH, add --stdio",
      });
    }
    const client = { input: process.stdin, write: (data: Uint8Array) => output.raw(data) };
    await serveDaemon(client, context, (served) => openStore(undefined, served));
  },
});
