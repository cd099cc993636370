// The connections of one remote store.
import { Limiter } from "../../system/concurrency.ts";
import type { PeerStream } from "./peer-stream.ts";

export interface Connection {
  readonly stream: PeerStream;
  /** Whether a request can follow the one that failed with this error. */
  survives(error: unknown): boolean;
}

/** Makes a connection in two steps, so that its greeting can be interrupted like any other exchange. */
export interface Connector<C extends Connection> {
  dial(): PeerStream;
  greet(stream: PeerStream): Promise<C>;
  /** Is told of a stream that failed to greet. True if dialling again will try something else. */
  tryAnother?(stream: PeerStream): boolean;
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
  private readonly open = new Set<PeerStream>();

  constructor(
    private readonly connector: Connector<C>,
    private readonly signal: AbortSignal,
  ) {}

  brief<T>(work: (connection: C) => Promise<T>): Promise<T> {
    return this.turns.run(async () => {
      const connection = await this.firstConnection();
      try {
        return await this.attend(connection.stream, this.signal, () => work(connection));
      } catch (error) {
        if (!connection.survives(error)) {
          this.first = undefined;
          this.discard(connection.stream);
        }
        throw error;
      }
    });
  }

  async long<T>(signal: AbortSignal, work: (connection: C) => Promise<T>): Promise<T> {
    const connection = await this.borrow();
    try {
      const result = await this.attend(connection.stream, signal, () => work(connection));
      this.idle.push(connection);
      return result;
    } catch (error) {
      this.discard(connection.stream);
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
    await Promise.all(others.map((stream) => stream.close()));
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
    const stream = this.connector.dial();
    this.open.add(stream);
    try {
      return await this.attend(stream, this.signal, () => this.connector.greet(stream));
    } catch (error) {
      this.discard(stream);
      if (this.connector.tryAnother?.(stream)) return this.connect();
      throw error;
    }
  }

  /** Hanging up is the only way to stop a peer that is at work. */
  private async attend<T>(stream: PeerStream, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    signal.addEventListener("abort", stream.destroy);
    stream.setBusy(true);
    try {
      return await work();
    } catch (error) {
      signal.throwIfAborted();
      throw error;
    } finally {
      signal.removeEventListener("abort", stream.destroy);
      stream.setBusy(false);
    }
  }

  private discard(stream: PeerStream): void {
    this.open.delete(stream);
    stream.destroy();
  }
}

function deferred<T>(): { promise: Promise<T>; resolve(value: T): void; reject(error: unknown): void } {
  let resolve!: (value: T) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<T>((...settlers) => ([resolve, reject] = settlers));
  return { promise, resolve, reject };
}
