// Indexes a tar file where it lies in a spool. Tar libraries decode names as UTF-8, which would change
// the hash of a tree with other names; here they stay bytes.
import { bufferToBytes, type ByteString } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { pauseWhenBusy } from "../../system/pause.ts";
import { badEntry, emptyFolder, type Entry, type Extent, type Spool } from "../spool.ts";

const blockSize = 512;
const maxExtensionSize = 1024 * 1024;

/** Values from pax and GNU headers, which replace those of the next entry's own header. */
type Extensions = Partial<Record<string, string>>;

/** Enters the archive's files into the spool's tree, and returns their newest time in seconds. */
export async function indexTar(spool: Spool, archive: Extent): Promise<number> {
  const pause = pauseWhenBusy(spool.signal);
  const read = (offset: number, size: number): Buffer => {
    if (offset + size > archive.offset + archive.size) throw malformed("it is cut short");
    return Buffer.concat([...spool.contents({ offset, size })]);
  };
  let lastModified = 0;
  let extensions: Extensions = {};

  for (let offset = archive.offset; offset < archive.offset + archive.size;) {
    await pause();
    if (archive.size < blockSize) throw malformed("it is not a tar or zip file");
    const header = read(offset, blockSize);
    if (header.every((byte) => byte === 0)) break;
    if (!hasGoodChecksum(header))
      throw malformed(offset === archive.offset ? "it is not a tar or zip file" : "a header is damaged");

    const flag = String.fromCharCode(header[156]!);
    const isExtension = "xgLK".includes(flag);
    const declaredSize = isExtension
      ? number(header, 124, 12)
      : Number(extensions.size ?? number(header, 124, 12));
    const body = { offset: offset + blockSize, size: "25".includes(flag) ? 0 : declaredSize };
    if (!Number.isSafeInteger(body.size) || body.size < 0) throw malformed("a header is damaged");
    read(body.offset + body.size, 0);
    offset = body.offset + Math.ceil(body.size / blockSize) * blockSize;

    if (isExtension) {
      if (body.size > maxExtensionSize) throw malformed("an extended header is larger than 1 MiB");
      extensions = { ...extensions, ...parseExtension(flag, read(body.offset, body.size)) };
    } else if (flag !== "V") {
      const path = (extensions.path ?? headerPath(header)) as ByteString;
      spool.put(path, toEntry(spool, path, header, extensions, body));
      lastModified = Math.max(
        lastModified,
        Math.floor(Number(extensions.mtime ?? number(header, 136, 12))) || 0,
      );
      extensions = {};
    }
  }
  return lastModified;
}

function toEntry(
  spool: Spool,
  path: ByteString,
  header: Buffer,
  extensions: Extensions,
  body: Extent,
): Entry {
  const flag = String.fromCharCode(header[156]!);
  const target = (extensions.linkpath ?? text(header, 157, 100)) as ByteString;
  if (flag === "S" || Object.keys(extensions).some((key) => key.startsWith("GNU.sparse."))) {
    throw badEntry(path, "is a sparse file, which Firn cannot unpack");
  }
  if (flag === "2") return { type: "symlink", target };
  if (flag === "5" || flag === "D" || path.endsWith("/")) return emptyFolder();
  if ("07\0".includes(flag))
    return { type: "regular", executable: (number(header, 100, 8) & 0o100) !== 0, ...body };
  if (flag !== "1") throw badEntry(path, "is not a file, a folder or a link");
  const original = spool.find(target);
  if (!original || original.type === "directory")
    throw badEntry(path, "is a hard link to no file of the archive");
  return original;
}

function headerPath(header: Buffer): string {
  // GNU's headers, whose magic ends in a space, use the place of the prefix for other things.
  const prefix = text(header, 257, 6) === "ustar" ? text(header, 345, 155) : "";
  return `${prefix && `${prefix}/`}${text(header, 0, 100)}`;
}

function parseExtension(flag: string, body: Buffer): Extensions {
  if (flag === "g") return {};
  if (flag !== "x") return { [flag === "L" ? "path" : "linkpath"]: text(body, 0, body.length) };
  const records: [string, string][] = [];
  for (let rest: string = bufferToBytes(body); /^\d/.test(rest);) {
    const length = parseInt(rest, 10);
    const [, key, value] = /^\d+ ([^=]+)=(.*)\n$/s.exec(rest.slice(0, length)) ?? [];
    if (key === undefined || value === undefined) throw malformed("an extended header is damaged");
    records.push([key, value]);
    rest = rest.slice(length);
  }
  return Object.fromEntries(records);
}

function text(block: Buffer, start: number, length: number): string {
  return block.toString("latin1", start, start + length).split("\0", 1)[0]!;
}

/** Octal, or base 256 where the first bit is set. A negative number counts as 0. */
function number(header: Buffer, start: number, length: number): number {
  const first = header[start]!;
  if (first < 0x80) return parseInt(text(header, start, length), 8) || 0;
  return first === 0xff
    ? 0
    : header.subarray(start + 1, start + length).reduce((sum, byte) => sum * 256 + byte, 0);
}

function hasGoodChecksum(header: Buffer): boolean {
  const blanked = Buffer.from(header).fill(" ", 148, 156);
  // Some old programs summed signed bytes.
  return [blanked, new Int8Array(blanked)].some(
    (bytes) => Array.from(bytes).reduce((sum, byte) => sum + byte) === number(header, 148, 8),
  );
}

const malformed = (fault: string): FirnError => new FirnError("invalid-archive", fault);
