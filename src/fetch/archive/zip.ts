// Unpacks a zip file that is at the start of a spool into the same spool.
import { promisify } from "node:util";
import zlib from "node:zlib";
import yauzl, { type Entry as ZipEntry, type Options, type ZipFile } from "yauzl";
import { bufferToBytes, type ByteStream, type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { errnoOf, FirnError } from "../../system/errors.ts";
import { tapBytes } from "../../system/streams.ts";
import { badEntry, emptyFolder, type Spool } from "../spool.ts";

const unix = 3;
const [typeMask, folderType, symlinkType] = [0o170000, 0o040000, 0o120000];
const maxTargetLength = 4096;

/** Enters the archive's files into the spool's tree, and returns their newest time in seconds. */
export async function unpackZip(spool: Spool): Promise<number> {
  try {
    const open = promisify<number, Options, ZipFile>(yauzl.fromFd);
    const zip = await open(spool.fd, { lazyEntries: true, autoClose: false, decodeStrings: false });
    let lastModified = 0;
    for (let entry; (entry = await nextEntry(zip));) {
      await unpackEntry(zip, entry, spool);
      lastModified = Math.max(lastModified, Math.floor(entry.getLastModDate().getTime() / 1000));
    }
    return lastModified;
  } catch (error) {
    if (error instanceof FirnError || errnoOf(error)?.startsWith("E")) throw error;
    throw new FirnError("invalid-archive", `it is a damaged zip file (${(error as Error).message})`);
  }
}

function nextEntry(zip: ZipFile): Promise<ZipEntry | undefined> {
  return new Promise((resolve, reject) => {
    zip.removeAllListeners().once("entry", resolve).once("end", resolve).once("error", reject).readEntry();
  });
}

async function unpackEntry(zip: ZipFile, entry: ZipEntry, spool: Spool): Promise<void> {
  const isFromUnix = entry.versionMadeBy >> 8 === unix;
  const mode = isFromUnix ? entry.externalFileAttributes >>> 16 : 0;
  // Without `decodeStrings` the name is a Buffer. Some Windows programs separate folders with backslashes.
  const name = entry.fileName as unknown as Buffer;
  const path = bufferToBytes(
    isFromUnix || name.includes("/") ? name : name.map((byte) => (byte === 0x5c ? 0x2f : byte)),
  );
  if (path.endsWith("/") || (mode & typeMask) === folderType) return spool.put(path, emptyFolder());

  const extent = await spool.append(
    checked(await promisify(zip.openReadStream).call(zip, entry), entry, path),
  );
  if ((mode & typeMask) !== symlinkType) {
    return spool.put(path, { type: "regular", executable: (mode & 0o100) !== 0, ...extent });
  }
  if (extent.size > maxTargetLength) throw badEntry(path, "is a symbolic link whose target is too long");
  spool.put(path, { type: "symlink", target: bufferToBytes(Buffer.concat([...spool.contents(extent)])) });
}

/** yauzl leaves the checksum to its caller. Node has had a function for it since 20.15. */
async function* checked(contents: ByteStream, entry: ZipEntry, path: ByteString): AsyncGenerator<Uint8Array> {
  if (typeof zlib.crc32 !== "function") return yield* contents;
  let checksum = 0;
  yield* tapBytes(contents, (chunk) => (checksum = zlib.crc32(chunk, checksum)));
  if (checksum !== entry.crc32) throw new Error(`the checksum of '${bytesToText(path)}' is wrong`);
}
