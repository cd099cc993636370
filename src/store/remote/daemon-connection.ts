// One connection to a Nix daemon: the greeting, and the exchange of a request for its answer.
import {
  features,
  greetings,
  type Operation,
  operations,
  readNotice,
  versions,
} from "../../formats/protocol/daemon.ts";
import { type MessageReader, MessageWriter, type ResultLayout } from "../../formats/protocol/messages.ts";
import { WireWriter } from "../../formats/wire.ts";
import type { ByteStream } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import type { Events } from "../../system/events.ts";
import type { PeerStream, Peer } from "./peer-stream.ts";
import { DaemonActivities } from "./daemon-activities.ts";
import { refusalOf } from "./peer-errors.ts";
import type { Connection } from "./pool.ts";

export interface CallOptions {
  /** Follows the request in frames, so that its length need not be known. */
  readonly upload?: ByteStream;
  readonly activities?: DaemonActivities;
}

const major = 1 << 8;
const frameSize = 64 * 1024;

export class DaemonConnection implements Connection {
  /** The version of Nix at the other end. */
  version = "";
  /** Unknown with a daemon before Nix 2.15. */
  trusted: boolean | undefined;
  private minor = 0;
  private shared: readonly string[] = [];
  private lastRefusal: FirnError | undefined;

  constructor(
    readonly stream: PeerStream,
    private readonly peer: Peer,
    private readonly events: Events,
  ) {}

  get resultLayout(): ResultLayout {
    return { cpuTimes: this.minor >= versions.withCpuTimes, plainOutputs: this.has("buildTrace") };
  }

  has(feature: keyof typeof features): boolean {
    return this.shared.includes(features[feature]);
  }

  /** An error that the daemon itself reported leaves the connection in step. */
  survives(error: unknown): boolean {
    return error === this.lastRefusal;
  }

  async greet(): Promise<this> {
    const { reader } = this.stream;
    await this.send(new WireWriter().number(greetings.client).number(major | versions.newest));
    if ((await reader.number()) !== greetings.daemon) {
      throw new FirnError("protocol-error", `what answers at '${this.peer.uri}' is not a Nix daemon`, {
        hint: "over SSH, check that the login shell prints nothing",
      });
    }
    const theirs = await reader.number();
    if ((theirs & 0xff00) !== major || theirs < (major | versions.oldest)) {
      throw new FirnError(
        "protocol-error",
        `the daemon at '${this.peer.uri}' speaks protocol ${theirs >> 8}.${theirs & 0xff}, and Firn needs 1.${versions.oldest} or a later 1.x`,
        {
          hint: "upgrade it to Nix 2.8 or later",
        },
      );
    }
    this.minor = Math.min(theirs & 0xff, versions.newest);
    if (this.minor >= versions.withFeatures) {
      await this.send(new WireWriter().strings(Object.values(features).sort()));
      this.shared = await reader.strings();
    }
    // Two requests that no daemon heeds any more: CPU affinity, and reserving space.
    await this.send(new WireWriter().number(0).number(0));
    this.version = await reader.string();
    if (this.minor >= versions.withTrust) this.trusted = [undefined, true, false][await reader.number()];
    await this.outcome();
    return this;
  }

  request(operation: Operation): MessageWriter {
    return new MessageWriter(this.peer.directory).number(operations[operation]);
  }

  /** Sends a request and waits for the work. The result is then to be read from the reader. */
  async call(request: WireWriter, { upload, activities }: CallOptions = {}): Promise<MessageReader> {
    await this.send(request);
    // The daemon may talk, or give up, while it is being sent to.
    await Promise.all([this.outcome(activities), upload && this.stream.send(inFrames(upload))]);
    return this.stream.reader;
  }

  /** Sends many requests whose result is a mere acknowledgement, without waiting for each. */
  async callMany(requests: readonly WireWriter[]): Promise<void> {
    const sending = this.stream.send([Buffer.concat(requests.map((request) => request.take()))]);
    let refusal: FirnError | undefined;
    for (let left = requests.length; left > 0; left--) {
      try {
        await this.outcome();
        await this.stream.reader.number();
      } catch (error) {
        if (!this.survives(error)) throw error;
        refusal = this.lastRefusal;
      }
    }
    await sending;
    if (refusal) throw refusal;
  }

  private send(message: WireWriter): Promise<void> {
    return this.stream.send([message.take()]);
  }

  private async outcome(given?: DaemonActivities): Promise<void> {
    const activities = given ?? new DaemonActivities(this.events);
    try {
      for (;;) {
        const notice = await readNotice(this.stream.reader);
        if (notice.kind === "done") return;
        if (notice.kind === "failed") throw (this.lastRefusal = refusalOf(notice));
        activities.relay(notice);
      }
    } finally {
      activities.close();
      for (const error of given ? [] : activities.errors)
        this.events.emit({ type: "error", error: error.toRecord() });
    }
  }
}

/** Small chunks are gathered, since each frame costs the daemon a read. An empty frame ends the stream. */
async function* inFrames(stream: ByteStream): AsyncGenerator<Uint8Array> {
  let chunks: Uint8Array[] = [];
  let size = 0;
  const frame = (): Buffer => {
    const whole = Buffer.concat([new WireWriter().number(size).take(), ...chunks]);
    [chunks, size] = [[], 0];
    return whole;
  };
  for await (const chunk of stream) {
    chunks.push(chunk);
    size += chunk.length;
    if (size >= frameSize) yield frame();
  }
  if (size > 0) yield frame();
  yield frame();
}
