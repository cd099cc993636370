// One connection to `nix-store --serve`. That protocol has no errors: the program prints one, and ends.
import { type MessageReader, MessageWriter, type ResultLayout } from "../../formats/protocol/messages.ts";
import { WireWriter } from "../../formats/wire.ts";
import { FirnError } from "../../system/errors.ts";
import type { Settings } from "../../system/settings/declarations.ts";
import type { PeerStream, Peer } from "./peer-stream.ts";
import type { Connection } from "./pool.ts";
import { type Command, commands, greetings, resultLayoutOf, versions } from "../../formats/protocol/serve.ts";

export class ServeConnection implements Connection {
  private version = 0;

  constructor(
    readonly stream: PeerStream,
    private readonly peer: Peer,
  ) {}

  get resultLayout(): ResultLayout {
    return resultLayoutOf(this.version);
  }

  survives(): boolean {
    return false;
  }

  async greet(): Promise<this> {
    const reader = await this.call(new WireWriter().number(greetings.client).number(versions.newest));
    if ((await reader.number()) !== greetings.server) {
      throw new FirnError("protocol-error", `what answers at '${this.peer.uri}' is not 'nix-store --serve'`, {
        hint: "check that the login shell prints nothing",
      });
    }
    const theirs = await reader.number();
    if (theirs < versions.oldest || theirs >> 8 !== versions.oldest >> 8) {
      throw new FirnError(
        "protocol-error",
        `'${this.peer.uri}' speaks protocol ${theirs >> 8}.${theirs & 0xff}, and Firn needs 2.7 or a later 2.x`,
        { hint: "upgrade it to Nix 2.8 or later" },
      );
    }
    this.version = Math.min(theirs, versions.newest);
    return this;
  }

  request(command: Command): MessageWriter {
    return new MessageWriter(this.peer.directory).number(commands[command]);
  }

  async call(request: WireWriter): Promise<MessageReader> {
    await this.stream.send([request.take()]);
    return this.stream.reader;
  }

  /** Ends a request for a build with its limits, and sends it. */
  callToBuild(request: WireWriter, settings: Settings): Promise<MessageReader> {
    request
      .number(settings["max-silent-time"])
      .number(settings.timeout)
      .number(settings["max-build-log-size"]);
    // No repeats, so no comparison of them.
    return this.call(request.number(0).boolean(false).boolean(settings["keep-failed"]));
  }
}
