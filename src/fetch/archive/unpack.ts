// Turns an archive of any format into a tree in the store.
import type { Store } from "../../store/store.ts";
import type { ByteStream } from "../../system/text/bytes.ts";
import { decompressDetected } from "../../system/compression/index.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { announce } from "../report-slow-read.ts";
import { type Extent, type Spool, withSpool } from "../spool.ts";
import { indexTar } from "./tar.ts";

export interface Unpacked {
  readonly narHash: string;
  /** The newest time of any entry, in seconds. */
  readonly lastModified: number;
}

export interface Archive {
  readonly content: ByteStream;
  /** Names it in errors. */
  readonly origin: string;
}

/** Unpacks a zip file, or a tar file in any compression. A single folder at the top becomes the root. */
export function unpackToStore(
  archive: Archive & { readonly name: string },
  store: Store,
  context: Context,
): Promise<Unpacked> {
  return withUnpacked(archive, context, async (spool, lastModified) => {
    const [only, ...others] = spool.root.type === "directory" ? spool.root.entries.values() : [];
    if (only?.type === "directory" && others.length === 0) spool.root = only;
    return { narHash: await spool.addTo(store, archive.name), lastModified };
  });
}

/** Runs `work` on the archive's entries, as they are. */
export function withUnpacked<T>(
  archive: Archive,
  context: Context,
  work: (spool: Spool, lastModified: number) => Promise<T>,
): Promise<T> {
  return withSpool(context, async (spool) => {
    const extent = await spool.append(decompressDetected(archive.content, `'${archive.origin}'`));
    return announce(`unpacking '${archive.origin}'`, extent.size, context, async () => {
      const lastModified = await index(spool, extent).catch((error: unknown) => {
        if (!hasCode(error, "invalid-archive")) throw error;
        throw new FirnError("invalid-archive", `cannot unpack '${archive.origin}': ${error.message}`);
      });
      return work(spool, lastModified);
    });
  });
}

async function index(spool: Spool, archive: Extent): Promise<number> {
  if (archive.size === 0) throw new FirnError("invalid-archive", "the archive is empty");
  const [start] = spool.contents({ ...archive, size: Math.min(archive.size, 4) });
  const isZip = ["504b0304", "504b0506"].includes(start!.toString("hex"));
  return isZip ? (await import("./zip.ts")).unpackZip(spool) : indexTar(spool, archive);
}
