// Standard output and error, written without buffering, so that nothing is lost at exit.
import { fstatSync, statSync, writeSync } from "node:fs";
import type { Environment } from "../../system/process/environment.ts";
import { errnoOf, toFirnError } from "../../system/errors.ts";
import { chooseStyle, plainStyle, type Style } from "./colours.ts";
import { printable } from "./control-characters.ts";

export class Stream {
  private constructor(
    private readonly fd: 1 | 2,
    readonly isTerminal: boolean,
    readonly style: Style,
  ) {}

  static async open(fd: 1 | 2, env: Environment): Promise<Stream> {
    // Looking at the file first spares pipes and /dev/null the time to load node:tty.
    const file = fstatSync(fd);
    const mayBeTerminal =
      file.isCharacterDevice() && file.rdev !== statSync("/dev/null", { throwIfNoEntry: false })?.rdev;
    const isTerminal = mayBeTerminal && (await import("node:tty")).isatty(fd);
    return new Stream(fd, isTerminal, await chooseStyle(isTerminal, env));
  }

  /** The terminal's columns, or 80 in a pipe. */
  get width(): number {
    return this.columns || 80;
  }

  /** The terminals of `script` and of some CI services have no size, so no line can be found again there. */
  get canRedraw(): boolean {
    return this.columns > 0 && process.env.TERM !== "dumb";
  }

  private get columns(): number {
    return this.isTerminal ? (this.fd === 1 ? process.stdout : process.stderr).columns : 0;
  }

  /** Writes a line for people. No control character in it reaches the terminal. */
  line(text: string): void {
    this.write(`${printable(text, this.style !== plainStyle)}\n`);
  }

  write(data: Uint8Array | string): void {
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    for (let offset = 0; offset < bytes.length;) {
      try {
        offset += writeSync(this.fd, bytes, offset);
      } catch (error) {
        if (errnoOf(error) !== "EAGAIN") return this.failed(error);
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      }
    }
  }

  /** Work goes on when nobody reads its messages, but not when nobody reads its result. */
  private failed(error: unknown): void {
    if (this.fd === 2) return;
    throw errnoOf(error) === "EPIPE" ? new ReaderGone() : toFirnError(error, "write to standard output");
  }
}

/** Standard output was closed, as by `| head`. The command ends quietly. */
export class ReaderGone extends Error {}
