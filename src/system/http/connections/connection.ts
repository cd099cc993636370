// One connection to a server: how much it carries, and what becomes of it when it is idle.
import type { Socket } from "node:net";
import type { Protocol } from "./protocol.ts";
import { type ConnectionState, type Message, type Reply, RoundTrip } from "./round-trip.ts";

/** A connection is dropped after this long unused, before a router is likely to have forgotten it. */
const idleMs = 20_000;

export class Connection implements ConnectionState {
  /** How many requests are under way. */
  load = 0;
  traffic = 0;
  hasAnswered = false;
  hasStalled = false;
  private idleTimer?: NodeJS.Timeout;

  /** `onChange` hears when a request or the connection has ended. */
  constructor(
    private readonly socket: Socket,
    private readonly protocol: Protocol,
    private readonly onChange: () => void,
  ) {
    socket.once("close", onChange);
    this.rest();
  }

  get capacity(): number {
    return this.hasStalled ? 0 : this.protocol.capacity();
  }

  async send(message: Message): Promise<Reply> {
    const { reply } = new RoundTrip(message, this.protocol, this, () => this.release());
    this.load++;
    clearTimeout(this.idleTimer);
    this.socket.ref();
    return reply;
  }

  private release(): void {
    if (--this.load === 0) this.rest();
    // Node is done with the socket only after it has told of the request's end.
    queueMicrotask(this.onChange);
  }

  /** An idle connection does not keep the process alive, so nobody has to close it. */
  private rest(): void {
    if (this.hasStalled) return this.protocol.close();
    this.socket.unref();
    this.idleTimer = setTimeout(() => this.protocol.close(), idleMs).unref();
  }
}
