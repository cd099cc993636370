// One client's connection. The process serves no other, so its locks and temporary roots end with it.
import { PassThrough, type Readable } from "node:stream";
import { MessageReader, MessageWriter } from "../formats/protocol/messages.ts";
import type { WireWriter } from "../formats/wire.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import type { ByteStream } from "../system/text/bytes.ts";

export interface Client {
  readonly input: Readable;
  /** Throws if the client is gone. */
  write(data: Uint8Array): void;
}

export class Session {
  readonly reader: MessageReader;
  private readonly gone = new AbortController();

  /** The client may change `context`'s settings. */
  constructor(
    private readonly client: Client,
    readonly store: Store,
    public context: Context,
  ) {
    // The pipe reads ahead, so the end is noticed while a build runs and nothing asks for the next request.
    const input = client.input.pipe(new PassThrough());
    for (const event of ["end", "error"]) client.input.on(event, () => (input.end(), this.hangUp()));
    context.signal.addEventListener("abort", () => input.destroy(context.signal.reason));
    this.reader = new MessageReader(store.directory, input, "the client's request");
  }

  /** For builds, which stop when nobody waits for them any more. */
  get buildContext(): Context {
    return { ...this.context, signal: AbortSignal.any([this.context.signal, this.gone.signal]) };
  }

  message(): MessageWriter {
    return new MessageWriter(this.store.directory);
  }

  send(message: WireWriter): void {
    this.client.write(message.take());
  }

  async sendAll(stream: ByteStream): Promise<void> {
    for await (const chunk of stream) this.client.write(chunk);
  }

  hangUp(): void {
    this.gone.abort(new FirnError("network-error", "the client has closed the connection"));
  }

  /** Reads the next request's number, and gives its name. Undefined when the client is done. */
  async nextRequest<Name extends string>(numbers: Readonly<Record<Name, number>>): Promise<Name | undefined> {
    return (await this.reader.atEnd()) ? undefined : this.reader.choice(numbers, "operation");
  }
}

/** An error as the text that a client shows, with the log lines marked as Nix marks them. */
export function errorText({ message, log = [], hint }: FirnError): string {
  return [message, ...log.map((line) => `> ${line}`), ...(hint ? [`hint: ${hint}`] : [])].join("\n");
}
