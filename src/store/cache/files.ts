import { type ByteStream, collectBytes } from "../../system/text/bytes.ts";
import { compress, type Compression } from "../../system/compression/index.ts";
import { Limiter } from "../../system/concurrency.ts";
import { FirnError } from "../../system/errors.ts";
import { limitBytes, peekBytes } from "../../system/streams.ts";
import { decodeText } from "../../system/files/text-file.ts";
import type { RememberedAnswers } from "./narinfo-cache.ts";
import type { CacheBackend, ReadKind } from "./backend.ts";

export interface ReadOptions {
  /** Ask the cache, whatever is remembered from earlier runs. */
  readonly fresh?: boolean;
  /** In seconds. With it, the file's absence is not remembered either. */
  readonly longestLife?: number;
}

const largestText = 16 << 20;

/** A cache's files as a store needs them: small ones remembered, and web pages told from the real thing. */
export class CacheFiles {
  /** Keeps a plan of thousands of paths from using up the file descriptors. */
  private readonly reads = new Limiter(128);

  constructor(
    readonly uri: string,
    readonly backend: CacheBackend,
    private readonly answers?: RememberedAnswers,
  ) {}

  /** Reads a small file. Only an answer that parses is remembered. */
  async read<T>(name: string, parse: (text: string) => T, options: ReadOptions = {}): Promise<T | undefined> {
    const remembered = options.fresh ? undefined : this.answers?.recall(name, options.longestLife);
    const text = remembered ? remembered.text : await this.reads.run(() => this.fetchText(name));
    const value = text === undefined ? undefined : parse(text);
    if (!remembered && (text !== undefined || !options.longestLife)) this.answers?.remember(name, text);
    return value;
  }

  async write(name: string, text: string, contentType: string, encoding?: Compression): Promise<void> {
    const contentEncoding = this.encodingFor(encoding);
    const body = await collectBytes(compress(contentEncoding ?? "none", [Buffer.from(text)]));
    await this.backend.put(name, body, { contentType, contentEncoding });
    this.forget(name);
  }

  /** The content encoding that a file gets if this one is asked for. */
  encodingFor(wanted: Compression | undefined): Compression | undefined {
    return this.backend.isRemote && wanted !== "none" ? wanted : undefined;
  }

  async open(name: string, kind: ReadKind): Promise<ByteStream | undefined> {
    const body = await this.backend.get(name, kind);
    return body && this.refuseWebPage(name, body);
  }

  forget(name: string): void {
    this.answers?.forget(name);
  }

  close(): void {
    this.answers?.close();
  }

  private async fetchText(name: string): Promise<string | undefined> {
    const body = await this.open(name, "small");
    const tooLong = (): Error =>
      new FirnError("invalid-narinfo", `'${this.uri}/${name}' is larger than 16 MiB`);
    return body && decodeText(await collectBytes(limitBytes(body, largestText, tooLong)));
  }

  private async refuseWebPage(name: string, body: ByteStream): Promise<ByteStream> {
    const { start, stream } = await peekBytes(body, 256);
    if (!/^\s*<(!doctype|!--|\?xml|html|head|body|meta|script|title)/i.test(decodeText(start))) return stream;
    await stream.return();
    throw new FirnError("network-error", `'${this.uri}' sent an HTML page in place of '${name}'`, {
      hint: "a captive portal or a proxy may want you to sign in; if not, check the cache's URL",
    });
  }
}
