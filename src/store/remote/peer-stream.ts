// A two-way stream to a daemon or to a program on another machine.
import type { Socket } from "node:net";
import { createInterface } from "node:readline";
import { MessageReader } from "../../formats/protocol/messages.ts";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import type { ByteStream } from "../../system/text/bytes.ts";
import { errnoOf, FirnError } from "../../system/errors.ts";
import { type ChildProcess, stopProgram } from "../../system/process/processes.ts";

export interface Peer {
  readonly uri: string;
  readonly directory: StoreDirectory;
}

const reasons: Readonly<Record<string, string>> = {
  ENOENT: "it does not exist",
  ECONNREFUSED: "the connection was refused",
  EACCES: "permission denied",
};
const keptLines = 5;
const shellFoundNothing = 127;

export class PeerStream {
  readonly reader: MessageReader;
  /** Gets what the program writes to standard error, line by line. */
  onLine: ((line: string) => void) | undefined;
  /** The program does not exist, here or at the other end of ssh. */
  lacksProgram = false;
  private readonly lastLines: string[] = [];
  private heard = false;

  private constructor(
    private readonly peer: Peer,
    private readonly input: Socket,
    private readonly output: Socket,
    private readonly handles: readonly Record<"ref" | "unref", () => unknown>[],
    /** Settles when the other end is gone, with the reason if there is one. */
    private readonly ended: Promise<string | undefined>,
    readonly destroy: () => void,
  ) {
    this.reader = new MessageReader(peer.directory, this.incoming(), `the answer of '${peer.uri}'`);
  }

  static overSocket(peer: Peer, socket: Socket, path: string): PeerStream {
    const ended = new Promise<string | undefined>((resolve) => {
      socket.on("error", (error) =>
        resolve(`the socket '${path}': ${reasons[errnoOf(error) ?? ""] ?? error.message}`),
      );
      socket.on("close", () => resolve(undefined));
    });
    return new PeerStream(peer, socket, socket, [socket], ended, () => socket.destroy());
  }

  static overProgram(peer: Peer, child: ChildProcess): PeerStream {
    const [stdin, stdout, stderr] = child.stdio as unknown as [Socket, Socket, Socket];
    const ended = new Promise<string | undefined>((resolve) => {
      child.on("error", (error) =>
        resolve(`the program '${child.spawnfile}': ${reasons[errnoOf(error) ?? ""] ?? error.message}`),
      );
      // A process that it left behind may hold its output open, so its last words get only a moment.
      child.on("exit", () => setTimeout(() => resolve(undefined), 200).unref());
      child.on("close", () => resolve(undefined));
    });
    const stream = new PeerStream(peer, stdout, stdin, [stdin, stdout, stderr, child], ended, () =>
      stopProgram(child),
    );
    child.on("exit", (status) => (stream.lacksProgram = status === shellFoundNothing));
    child.on("error", (error) => (stream.lacksProgram = errnoOf(error) === "ENOENT"));
    createInterface({ input: stderr }).on("line", (line) => stream.hear(line));
    return stream;
  }

  /** A broken stream is not reported here: the reader finds out, and can say why. */
  async send(data: ByteStream): Promise<void> {
    for await (const chunk of data) {
      if (!this.output.writable) return;
      const written = new Promise((resolve) => this.output.write(chunk, resolve));
      if (this.output.writableNeedDrain) await written;
    }
  }

  /** Only a busy stream keeps the process alive. */
  setBusy(busy: boolean): void {
    for (const handle of this.handles) handle[busy ? "ref" : "unref"]();
  }

  /** Waits until the other end has let go, and with that dropped its locks and temporary roots. */
  async close(): Promise<void> {
    this.setBusy(true);
    this.output.end();
    const deadline = setTimeout(this.destroy, 2000);
    await this.reader.atEnd().catch(() => {});
    clearTimeout(deadline);
    this.destroy();
  }

  private hear(line: string): void {
    this.onLine?.(line);
    if (line.trim() !== "" && this.lastLines.push(line) > keptLines) this.lastLines.shift();
  }

  private async *incoming(): AsyncGenerator<Uint8Array> {
    try {
      for await (const chunk of this.input) {
        this.heard = true;
        yield chunk as Buffer;
      }
    } catch {
      // `ended` has the reason.
    }
    const reason = (await this.ended) ?? this.lastLines.at(-1) ?? "it was closed from the other end";
    const what = this.heard ? "lost the connection to" : "cannot connect to";
    throw new FirnError("network-error", `${what} '${this.peer.uri}': ${reason}`, {
      log: this.lastLines.length > 1 ? this.lastLines : undefined,
      hint:
        this.input === this.output
          ? "check that the Nix daemon is running, and that you are among its allowed-users"
          : "check that you can log in with ssh, and that Firn or Nix is on the PATH there",
    });
  }
}
