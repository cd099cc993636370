// Finds and rewrites the hash parts of store paths in data that arrives in chunks.
import { asBuffer, type ByteStream } from "../system/text/bytes.ts";
import { type Hash, type HashAlgorithm, Hasher, sameHash } from "./hash.ts";
import { nix32Alphabet } from "./nix32.ts";
import { hashPartLength, hashPartOf, type StorePath } from "./store-path.ts";

const isDigit = new Uint8Array(256);
for (const digit of Buffer.from(nix32Alphabet)) isDigit[digit] = 1;

/** The most of a hash part that can lie before a chunk's border. */
const overlap = hashPartLength - 1;

/** Calls `found` for each window of 32 base-32 digits, overlapping ones too. */
function forEachCandidate(data: Buffer, found: (hashPart: string, offset: number) => void): void {
  // Checking a window from its end lets one byte that is no digit rule out 32 windows.
  for (let start = 0, checked = 0; start + hashPartLength <= data.length;) {
    const end = start + hashPartLength;
    let index = end - 1;
    while (index >= checked && isDigit[data[index]!]) index--;
    if (index < checked) found(data.toString("latin1", start, end), start++);
    else start = index + 1;
    checked = end;
  }
}

/** Finds which of some store paths the data mentions. */
export class ReferenceScanner {
  private readonly unseen = new Map<string, StorePath>();
  private readonly seen: StorePath[] = [];
  private tail: Buffer = Buffer.alloc(0);

  constructor(candidates: Iterable<StorePath>) {
    for (const path of candidates) this.unseen.set(hashPartOf(path), path);
  }

  update(chunk: Uint8Array): void {
    if (this.unseen.size === 0) return;
    const data = asBuffer(chunk);
    const border = Buffer.concat([this.tail, data.subarray(0, overlap)]);
    this.scan(border);
    this.scan(data);
    this.tail = (data.length < overlap ? border : data).subarray(-overlap);
  }

  /** The paths found so far, sorted. */
  references(): StorePath[] {
    return this.seen.toSorted();
  }

  private scan(data: Buffer): void {
    forEachCandidate(data, (hashPart) => {
      const path = this.unseen.get(hashPart);
      if (path && this.unseen.delete(hashPart)) this.seen.push(path);
    });
  }
}

/** Replaces hash parts by others of the same length. */
export class HashRewriter {
  /** Where in the data each replacement was made. */
  readonly offsets: number[] = [];
  private held: Buffer = Buffer.alloc(0);
  private released = 0;

  constructor(private readonly rewrites: ReadonlyMap<string, string>) {}

  /** The rewritten data, but for a few bytes that may start a hash part. */
  update(chunk: Uint8Array): Buffer {
    const data = Buffer.concat([this.held, chunk]);
    let rewrittenUpTo = 0;
    forEachCandidate(data, (hashPart, offset) => {
      const replacement = offset >= rewrittenUpTo ? this.rewrites.get(hashPart) : undefined;
      if (replacement === undefined) return;
      rewrittenUpTo = offset + data.write(replacement, offset, "latin1");
      this.offsets.push(this.released + offset);
    });
    const end = Math.max(data.length - overlap, rewrittenUpTo);
    this.held = data.subarray(end);
    this.released += end;
    return data.subarray(0, end);
  }

  /** The bytes that were held back. */
  finish(): Buffer {
    return this.held;
  }
}

/** The stream with each key of `rewrites`, a hash part, replaced by its value. */
export async function* rewriteHashParts(
  stream: ByteStream,
  rewrites: ReadonlyMap<string, string>,
): AsyncGenerator<Uint8Array> {
  if (rewrites.size === 0) return yield* stream;
  const rewriter = new HashRewriter(rewrites);
  for await (const chunk of stream) yield rewriter.update(chunk);
  yield rewriter.finish();
}

/** Hashes an object with its own hash part blanked, so that its path can depend on the result. */
export class ModuloHasher {
  private readonly hasher: Hasher;
  private readonly rewriter: HashRewriter;

  constructor(algorithm: HashAlgorithm, ownHashPart: string) {
    this.hasher = new Hasher(algorithm);
    this.rewriter = new HashRewriter(new Map([[ownHashPart, "\0".repeat(hashPartLength)]]));
  }

  update(chunk: Uint8Array): void {
    this.hasher.update(this.rewriter.update(chunk));
  }

  /** Nix 2.17 to 2.34 leave the offsets out. Where that gives the `claimed` hash, so does this. */
  digest(claimed?: Hash): Hash {
    this.hasher.update(this.rewriter.finish());
    if (claimed && sameHash(claimed, this.hasher.peek())) return claimed;
    // The offsets tell a blanked self-reference from zeros that were there all along.
    for (const offset of this.rewriter.offsets) this.hasher.update(Buffer.from(`|${offset}`));
    return this.hasher.digest();
  }
}
