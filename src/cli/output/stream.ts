// Standard output and error, written without buffering, so that nothing is lost at exit.
import { fstatSync, statSync, writeSync } from "node:fs";
import { addAbortSignal } from "node:stream";
import type { Environment } from "../../system/process/environment.ts";
import { errnoOf, toFirnError } from "../../system/errors.ts";
import type { ByteStream } from "../../system/text/bytes.ts";
import { readWholeFile } from "../../system/files/whole-file.ts";

type Paint = (text: string) => string;

/** Colours and weights. They change nothing in a pipe or under NO_COLOR. */
export type Style = Readonly<
  Record<"bold" | "dim" | "red" | "green" | "yellow" | "blue" | "magenta" | "cyan", Paint>
>;

const unpainted: Paint = (text) => text;
export const plainStyle: Style = {
  bold: unpainted,
  dim: unpainted,
  red: unpainted,
  green: unpainted,
  yellow: unpainted,
  blue: unpainted,
  magenta: unpainted,
  cyan: unpainted,
};

/* eslint-disable no-control-regex -- these patterns exist to find control characters */
const controls =
  /\x1b\[[0-?]*[ -/]*[@-~]|\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)|[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;
const harmlessColour = /^\x1b\[(?:(?:0?[0-2]?|22|3[0-79]|9[0-7]);?)+m$/;
/* eslint-enable no-control-regex */

/** Drops whatever could drive a terminal. With `keepColours`, plain colours and weights stay. */
export function printable(text: string, keepColours = false): string {
  return text.replace(controls, (control) =>
    keepColours && control.length < 16 && harmlessColour.test(control) ? control : "",
  );
}

/** JSON may hold some controls bare, and a terminal would obey them. */
export function printableJson(json: string): string {
  return json.replace(
    /[\x7f-\x9f]/g,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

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
    const forced = [env.FORCE_COLOR, env.CLICOLOR_FORCE].some((value) => value && value !== "0");
    const coloured = !env.NO_COLOR && !env.NOCOLOR && (forced || (isTerminal && env.TERM !== "dumb"));
    return new Stream(
      fd,
      isTerminal,
      coloured ? new (await import("chalk")).Chalk({ level: 1 }) : plainStyle,
    );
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

/** All of standard input. */
export function readStandardInput(): Buffer {
  return readWholeFile(0, "standard input");
}

/** Standard input, for what may be large. */
export function streamStandardInput(signal: AbortSignal): ByteStream {
  return addAbortSignal(signal, process.stdin);
}
