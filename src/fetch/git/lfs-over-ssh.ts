// Git LFS inside an SSH connection, for a server with no HTTP side: version 1 of `git-lfs-transfer`.
import { WireReader } from "../../formats/wire.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import type { Progress } from "../../system/events.ts";
import { type ChildProcess, startProgram, stopProgram } from "../../system/process/processes.ts";
import { withTerminal } from "../../system/process/terminal-turns.ts";
import { reportBytes } from "../../system/streams.ts";
import type { SshServer } from "./lfs-endpoint.ts";
import { batchSize, type LargeFile, missingFile, type Pointer } from "./lfs-pointer.ts";

/** Packets with no contents: one ends a message, and the other parts its arguments from its body. */
const [flush, delimiter] = ["0000", "0001"];

export class LfsOverSsh {
  private readonly reader: WireReader;

  private constructor(
    private readonly ssh: ChildProcess,
    private readonly shown: string,
    private readonly context: Context,
  ) {
    this.reader = new WireReader(ssh.stdout!, `the answer of '${shown}'`, "fetch-failed");
    ssh.on("error", () => {}).stderr!.resume();
  }

  /** Undefined if the server does not speak the protocol. */
  static open({ shown, shellArguments }: SshServer, context: Context): Promise<LfsOverSsh | undefined> {
    return withTerminal(`fetching '${shown}'`, context, async () => {
      const ssh = startProgram("/bin/sh", shellArguments("git-lfs-transfer"), context);
      const server = new LfsOverSsh(ssh, shown, context);
      try {
        if ((await server.readLines()).includes("version=1")) return server;
      } catch (error) {
        if (!hasCode(error, "fetch-failed")) throw error;
      }
      return void stopProgram(ssh);
    });
  }

  /** Each body must be read before the next is asked for. The connection ends with the last. */
  async *download(pointers: readonly Pointer[]): AsyncIterable<LargeFile> {
    try {
      await this.ask(["version 1"], pointers[0]!);
      await this.readLines();
      for (let start = 0; start < pointers.length; start += batchSize)
        yield* this.downloadBatch(pointers.slice(start, start + batchSize));
      await this.ask(["quit"], pointers[0]!);
    } finally {
      stopProgram(this.ssh);
    }
  }

  private async *downloadBatch(batch: readonly Pointer[]): AsyncIterable<LargeFile> {
    const wanted = batch.map(({ oid, size }) => `${oid} ${size}`);
    await this.ask(["batch", "transfer=ssh", "hash-algo=sha256"], batch[0]!, wanted);
    const offers = (await this.readLines()).map((line) => line.split(" "));
    for (const pointer of batch) {
      const { oid, size, file } = pointer;
      const offer = offers.find(([own, , action]) => own === oid && action === "download");
      if (!offer) throw missingFile(pointer);
      const ticket = offer.filter((word) => /^(id|token)=/.test(word));
      await this.ask([`get-object ${oid}`, `size=${size}`, ...ticket], pointer);
      const start = (): Progress =>
        this.context.events.start({ kind: "download", url: `${this.shown}#${file}` });
      yield { pointer, body: reportBytes(this.readBody(), start, size) };
    }
  }

  /** Sends a message, and reads the answer's status. A refusal is blamed on `pointer`. */
  private async ask(head: readonly string[], pointer: Pointer, body?: readonly string[]): Promise<void> {
    const packets = (lines: readonly string[]): string =>
      lines.map((line) => `${(Buffer.byteLength(line) + 5).toString(16).padStart(4, "0")}${line}\n`).join("");
    this.ssh.stdin!.write(packets(head) + (body ? delimiter + packets(body) : "") + flush);
    const status = String(await this.readPacket()).trim();
    if (status !== "status 200") throw missingFile(pointer, (await this.readLines()).at(-1) ?? status);
  }

  /** The rest of a message, with both its arguments and its body. */
  private async readLines(): Promise<string[]> {
    const lines: string[] = [];
    for (let packet; (packet = await this.readPacket()) !== flush;)
      if (packet !== delimiter) lines.push(String(packet).trimEnd());
    return lines;
  }

  private async *readBody(): AsyncGenerator<Uint8Array> {
    let isInBody = false;
    for (let packet; (packet = await this.readPacket()) !== flush;) {
      if (typeof packet === "string") isInBody = true;
      else if (isInBody) yield packet;
    }
  }

  /** Git's framing: four hexadecimal digits give the length, which counts them too. */
  private async readPacket(): Promise<Buffer | string> {
    const digits = String(await this.reader.exactly(4));
    if (digits === flush || digits === delimiter) return digits;
    const length = Number(`0x${digits}`);
    if (length >= 4) return this.reader.exactly(length - 4);
    throw new FirnError("fetch-failed", `'${this.shown}' does not speak Git LFS`);
  }
}
