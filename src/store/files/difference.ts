// An archive as its difference from an object that is in the store. That is enough to make a new object, which
// shares the unchanged files as hard links.
import { closeSync, lstatSync, openSync, readFileSync, readSync, type Stats } from "node:fs";
import { type Hash, hashStream } from "../../formats/hash.ts";
import { type NarFile, NarParser, type NarVisitor } from "../../formats/nar/read.ts";
import { errnoOf, hasCode } from "../../system/errors.ts";
import { borrowBuffer, returnBuffer } from "../../system/lent-buffers.ts";
import { pauseWhenBusy } from "../../system/pause.ts";
import { tapBytes } from "../../system/streams.ts";
import { type ByteStream, type ByteString, bytesToFsPath, textToBytes } from "../../system/text/bytes.ts";
import { isCanonicalFile } from "./canonical.ts";
import { type UnpackOptions, type Unpacker, withUnpacker } from "./unpack.ts";

type Step = (unpacker: Unpacker) => void;

export interface Difference {
  /** Of the very bytes that were compared. */
  readonly nar: { readonly hash: Hash; readonly size: number };
  /** Absent if the two differ too much, or could not be compared. */
  readonly steps?: readonly Step[];
}

/** The files that differ are kept in memory, up to this size in all. */
export const mostChangedBytes = 32 * 1024 * 1024;

/** Hashes an archive, and compares it with the object at `base`, which must be a temporary root. It writes nothing. */
export async function findDifference(archive: ByteStream, base: string): Promise<Difference> {
  const comparer = new Comparer(textToBytes(base));
  try {
    const nar = await hashStream(
      "sha256",
      tapBytes(archive, (chunk) => comparer.take(chunk)),
    );
    return { nar, steps: comparer.steps };
  } finally {
    comparer.closeTwin();
  }
}

/** Makes the archive's tree at `destination`. False if it cannot, as on a file system without hard links. */
export async function unpackDifference(
  { steps }: Difference,
  destination: string,
  options: UnpackOptions,
  signal: AbortSignal,
): Promise<boolean> {
  if (!steps) return false;
  const pause = pauseWhenBusy(signal);
  try {
    await withUnpacker(destination, options, async (unpacker) => {
      for (const step of steps) {
        step(unpacker);
        await pause();
      }
    });
    return true;
  } catch {
    // Unpacking the archive itself meets any failure that matters.
    signal.throwIfAborted();
    return false;
  }
}

class Comparer implements NarVisitor {
  steps?: Step[] = [];
  private readonly parser = new NarParser(this);
  /** Those that are folders in the base too. Below any other, a symlink could lead out of the store. */
  private readonly folders = new Set<string>();
  private changedBytes = 0;
  private current?: { readonly path: ByteString; readonly file: NarFile };
  /** The current file's counterpart in the base, for as long as the two agree. */
  private twin?: Twin;

  constructor(private readonly base: ByteString) {}

  take(chunk: Uint8Array): void {
    try {
      if (this.steps) this.parser.write(chunk);
    } catch (error) {
      if (errnoOf(error) === undefined && !hasCode(error, "invalid-nar")) throw error;
      this.steps = undefined;
    }
  }

  directory(path: ByteString): void {
    if (this.statInBase(path)?.isDirectory()) this.folders.add(path);
    this.steps?.push((unpacker) => unpacker.directory(path));
  }

  endDirectory(path: ByteString): void {
    this.steps?.push((unpacker) => unpacker.endDirectory(path));
  }

  symlink(path: ByteString, target: ByteString): void {
    this.steps?.push((unpacker) => unpacker.symlink(path, target));
  }

  file(path: ByteString, file: NarFile): void {
    this.current = { path, file };
    const stats = this.statInBase(path);
    if (stats?.size === file.size && isCanonicalFile(stats, file.executable))
      this.twin = new Twin(this.inBase(path), stats);
    else this.beginChangedFile();
  }

  contents(chunk: Buffer): void {
    if (this.twin?.goesOnWith(chunk)) return;
    if (this.twin) this.beginChangedFile();
    this.keep(Buffer.from(chunk));
  }

  endFile(): void {
    const { path } = this.current!;
    const { twin } = this;
    this.steps?.push((unpacker) => (twin ? unpacker.link(path, twin.place, twin.stats) : unpacker.endFile()));
    this.closeTwin();
  }

  closeTwin(): void {
    this.twin?.close();
    this.twin = undefined;
  }

  private beginChangedFile(): void {
    const { path, file } = this.current!;
    this.changedBytes += file.size;
    if (this.changedBytes > mostChangedBytes) this.steps = undefined;
    this.steps?.push((unpacker) => unpacker.file(path, file));
    if (this.twin && this.steps) this.keep(this.twin.agreedPart());
    this.closeTwin();
  }

  private keep(contents: Buffer): void {
    this.steps?.push((unpacker) => unpacker.contents(contents));
  }

  private statInBase(path: ByteString): Stats | undefined {
    const isReachable = path === "" || this.folders.has(path.slice(0, path.lastIndexOf("/")));
    return isReachable ? lstatSync(this.inBase(path), { throwIfNoEntry: false }) : undefined;
  }

  private inBase(path: ByteString): string | Buffer {
    return bytesToFsPath((this.base + path) as ByteString);
  }
}

/** A file of the base, which is read in step with the archive. */
class Twin {
  private readonly fd: number;
  private agreed = 0;

  constructor(
    readonly place: string | Buffer,
    readonly stats: Stats,
  ) {
    this.fd = openSync(place, "r");
  }

  goesOnWith(chunk: Buffer): boolean {
    const room = borrowBuffer();
    const length = readSync(this.fd, room, 0, Math.min(chunk.length, room.length), this.agreed);
    const agrees = chunk.equals(room.subarray(0, length));
    returnBuffer(room);
    if (agrees) this.agreed += length;
    return agrees;
  }

  agreedPart(): Buffer {
    return readFileSync(this.fd).subarray(0, this.agreed);
  }

  close(): void {
    closeSync(this.fd);
  }
}
