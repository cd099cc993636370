// The connections of one remote store.
import { Limiter } from "../../system/concurrency.ts";
import type { Channel } from "./peer-stream.ts";

export interface Connection {
  readonly channel: Channel;
  /** Whether a request can follow the one that failed with this error. */
  survives(error: unknown): boolean;
}

/** Makes a connection in two steps, so that its greeting can be interrupted like any other exchange. */
export interface Connector<C extends Connection> {
  dial(): Channel;
  greet(channel: Channel): Promise<C>;
  /** Is told of a channel that failed to greet. True if dialling again will try something else. */
  tryAnother?(channel: Channel): boolean;
  /** Cleans up after the last connection. */
  hangUp?(): void;
}

/** sshd allows ten sessions on a connection, and builds need some too. */
const parallelTransfers = 4;

/**
 * Brief requests take turns on the first connection. It lives as long as the store, so it holds the
 * temporary roots, and over SSH it carries the others. Long work borrows a connection of its own.
 */
export class Pool<C extends Connection> {
  private first: Promise<C> | undefined;
  private readonly turns = new Limiter(1);
  private readonly transfers = new Limiter(parallelTransfers);
  private readonly idle: C[] = [];
  private readonly open = new Set<Channel>();

  constructor(
    private readonly connector: Connector<C>,
    private readonly signal: AbortSignal,
  ) {}

  brief<T>(work: (connection: C) => Promise<T>): Promise<T> {
    return this.turns.run(async () => {
      const connection = await this.firstConnection();
      try {
        return await this.attend(connection.channel, this.signal, () => work(connection));
      } catch (error) {
        if (!connection.survives(error)) {
          this.first = undefined;
          this.discard(connection.channel);
        }
        throw error;
      }
    });
  }

  async long<T>(signal: AbortSignal, work: (connection: C) => Promise<T>): Promise<T> {
    const connection = await this.borrow();
    try {
      const result = await this.attend(connection.channel, signal, () => work(connection));
      this.idle.push(connection);
      return result;
    } catch (error) {
      this.discard(connection.channel);
      throw error;
    }
  }

  /** Long work whose result is a stream. A reader that stops early costs the connection. */
  async *stream(work: (connection: C) => AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    const started = deferred<C>();
    const finished = deferred<void>();
    const lent = this.transfers.run(() =>
      this.long(this.signal, (connection) => (started.resolve(connection), finished.promise)),
    );
    lent.catch(started.reject);
    try {
      yield* work(await started.promise);
      finished.resolve();
    } finally {
      finished.reject(new Error("the stream was abandoned"));
      await Promise.allSettled([lent, finished.promise]);
    }
  }

  async close(): Promise<void> {
    const [first, ...others] = this.open;
    this.open.clear();
    this.idle.length = 0;
    this.first = undefined;
    await Promise.all(others.map((channel) => channel.close()));
    await first?.close();
    this.connector.hangUp?.();
  }

  private firstConnection(): Promise<C> {
    return (this.first ??= this.connect());
  }

  private async borrow(): Promise<C> {
    await this.firstConnection();
    return this.idle.pop() ?? this.connect();
  }

  private async connect(): Promise<C> {
    const channel = this.connector.dial();
    this.open.add(channel);
    try {
      return await this.attend(channel, this.signal, () => this.connector.greet(channel));
    } catch (error) {
      this.discard(channel);
      if (this.connector.tryAnother?.(channel)) return this.connect();
      throw error;
    }
  }

  /** Hanging up is the only way to stop a peer that is at work. */
  private async attend<T>(channel: Channel, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    signal.addEventListener("abort", channel.destroy);
    channel.setBusy(true);
    try {
      return await work();
    } catch (error) {
      signal.throwIfAborted();
      throw error;
    } finally {
      signal.removeEventListener("abort", channel.destroy);
      channel.setBusy(false);
    }
  }

  private discard(channel: Channel): void {
    this.open.delete(channel);
    channel.destroy();
  }
}

function deferred<T>(): { promise: Promise<T>; resolve(value: T): void; reject(error: unknown): void } {
  let resolve!: (value: T) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<T>((...settlers) => ([resolve, reject] = settlers));
  return { promise, resolve, reject };
}
