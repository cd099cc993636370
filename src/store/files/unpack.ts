import {
  closeSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  type Stats,
  symlinkSync,
  writeSync,
} from "node:fs";
import { type NarFile, type NarVisitor, readNar } from "../../formats/nar/read.ts";
import { type ByteStream, type ByteString, bytesToFsPath, textToBytes } from "../../system/text/bytes.ts";
import { removeTree } from "../../system/files/disk-trees.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { canonicaliseFolder, canonicaliseOpenFile, canonicaliseTime } from "./canonical.ts";
import { CaseHack } from "./case-hack.ts";
import { fileMode, folderMode } from "../../system/files/make-folder.ts";

export interface UnpackOptions {
  /** Make the files read-only and timeless, as store objects are. */
  readonly canonical?: boolean;
  /** Rename files whose names differ only in case. */
  readonly caseHack?: boolean;
  /** Hears how many bytes each write adds to a file. */
  readonly onWrite?: (bytes: number) => void;
}

/** Unpacks an archive at `destination`, which must not exist. After a failure nothing is left of it. */
export function unpackNar(nar: ByteStream, destination: string, options: UnpackOptions = {}): Promise<void> {
  return withUnpacker(destination, options, (unpacker) => readNar(nar, unpacker));
}

/** The same, for a tree whose nodes `fill` gives in the order of an archive. */
export async function withUnpacker(
  destination: string,
  options: UnpackOptions,
  fill: (unpacker: Unpacker) => Promise<void>,
): Promise<void> {
  const unpacker = new Unpacker(
    textToBytes(destination),
    options.canonical ?? false,
    options.caseHack ? new CaseHack() : undefined,
    options.onWrite,
  );
  try {
    await fill(unpacker);
  } catch (error) {
    unpacker.closeFile();
    if (unpacker.created) removeTree(destination);
    throw error instanceof Error && "syscall" in error
      ? toFirnError(error, `unpack to '${destination}'`)
      : error;
  }
}

/** Each node is created exclusively, so nothing is written through a symlink, even where case is ignored. */
export class Unpacker implements NarVisitor {
  created = false;
  private open?: { fd: number; executable: boolean };

  constructor(
    private readonly root: ByteString,
    private readonly canonical: boolean,
    private readonly caseHack: CaseHack | undefined,
    private readonly onWrite: UnpackOptions["onWrite"],
  ) {}

  directory(path: ByteString): void {
    mkdirSync(this.locate(path), folderMode);
    this.created = true;
  }

  endDirectory(path: ByteString): void {
    if (this.canonical) canonicaliseFolder(this.locate(path));
  }

  symlink(path: ByteString, target: ByteString): void {
    symlinkSync(bytesToFsPath(target), this.locate(path));
    this.created = true;
    if (this.canonical) canonicaliseTime(this.locate(path));
  }

  file(path: ByteString, { executable }: NarFile): void {
    this.open = {
      fd: openSync(this.locate(path), "wx", executable ? fileMode | 0o111 : fileMode),
      executable,
    };
    this.created = true;
  }

  contents(chunk: Buffer): void {
    writeFully(this.open!.fd, chunk);
    this.onWrite?.(chunk.length);
  }

  endFile(): void {
    if (this.canonical) canonicaliseOpenFile(this.open!.fd, this.open!.executable);
    this.closeFile();
  }

  /** Shares a file of the store, which must still be the one that was `seen`. */
  link(path: ByteString, existing: string | Buffer, seen: Stats): void {
    const place = this.locate(path);
    linkSync(existing, place);
    this.created = true;
    const stats = lstatSync(place);
    if ((["ino", "size", "mode", "mtimeMs"] as const).some((field) => stats[field] !== seen[field]))
      throw new FirnError("io", `'${existing.toString()}' has changed`);
  }

  closeFile(): void {
    const { open } = this;
    this.open = undefined;
    if (open) closeSync(open.fd);
  }

  private locate(path: ByteString): string | Buffer {
    return bytesToFsPath((this.root + (this.caseHack?.placeOf(path) ?? path)) as ByteString);
  }
}

/** Writes a store object that is a single file, not executable. `destination` must not exist. */
export function writeCanonicalFile(destination: string, contents: Uint8Array): void {
  const fd = openSync(destination, "wx", 0o444);
  try {
    writeFully(fd, contents);
    canonicaliseOpenFile(fd, false);
  } finally {
    closeSync(fd);
  }
}

function writeFully(fd: number, data: Uint8Array): void {
  for (let written = 0; written < data.length;) written += writeSync(fd, data, written);
}
