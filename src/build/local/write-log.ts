import { PassThrough } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import type { Context } from "../../system/context.ts";
import { toFirnError } from "../../system/errors.ts";
import type { Progress } from "../../system/events.ts";
import { isJsonObject } from "../../system/text/json.ts";
import type { LocalBuild } from "./running-build.ts";

/** A longer line is shown in pieces, so that one without an end cannot fill the memory. */
const longestLine = 64 * 1024;
const messagePrefix = "@nix ";

/** Keeps a builder's output in the store, reports it line by line, and remembers its end. */
export class BuildLog {
  private readonly context: Context;
  private readonly kept: PassThrough | undefined;
  private readonly written: Promise<void> | undefined;
  private readonly decoder = new StringDecoder();
  private readonly lastLines: string[] = [];
  private unfinished = "";

  constructor(
    { store, drvPath, context }: Pick<LocalBuild, "store" | "drvPath" | "context">,
    private readonly progress: Progress,
  ) {
    this.context = context;
    if (!store.logs || !context.settings["keep-build-log"]) return;
    this.kept = new PassThrough();
    this.written = store.logs.write(drvPath, this.kept).catch((error: unknown) => {
      this.kept?.destroy();
      context.events.warn(`the build log is not kept: ${toFirnError(error).message}`);
    });
  }

  write(data: Uint8Array): void {
    if (this.kept?.writable) this.kept.write(data);
    const lines = (this.unfinished + this.decoder.write(Buffer.from(data))).split("\n");
    this.unfinished = lines.at(-1)!.length > longestLine ? "" : lines.pop()!;
    for (const line of lines) this.report(line);
  }

  async close(): Promise<void> {
    const rest = this.unfinished + this.decoder.end();
    if (rest) this.report(rest);
    this.kept?.end();
    await this.written;
  }

  /** The last `log-lines` lines. */
  tail(): readonly string[] {
    return this.lastLines;
  }

  private report(raw: string): void {
    if (raw.startsWith(messagePrefix)) return this.obey(raw.slice(messagePrefix.length));
    // A progress bar draws over itself; what counts is how it was left.
    const line = raw.split("\r").findLast(Boolean) ?? "";
    this.progress.log(line);
    if (this.lastLines.push(line) > this.context.settings["log-lines"]) this.lastLines.shift();
  }

  private obey(text: string): void {
    const message = parseMessage(text);
    if (!isJsonObject(message) || typeof message.action !== "string") {
      this.context.events.warn(`a builder sent a log message that cannot be read: ${text.slice(0, 80)}`);
    } else if (message.action === "setPhase" && typeof message.phase === "string") {
      this.progress.phase(message.phase);
    } else if (message.action === "msg" && typeof message.msg === "string") {
      this.progress.log(message.msg);
    }
  }
}

function parseMessage(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
