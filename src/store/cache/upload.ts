// Puts a NAR into a cache, with the indexes that the cache asks for.
import { availableParallelism } from "node:os";
import { Hasher, printDigest } from "../../formats/hash.ts";
import { findInListing, type Listing, ListingBuilder, listingToJson } from "../../formats/nar/listing.ts";
import { NarParser } from "../../formats/nar/read.ts";
import type { NarDownload } from "../../formats/path-info.ts";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import { hashPartOf } from "../../formats/store-path.ts";
import type { ByteString } from "../../system/text/bytes.ts";
import { compress, compressions } from "../../system/compression/index.ts";
import { Limiter, mapConcurrently } from "../../system/concurrency.ts";
import type { Context } from "../../system/context.ts";
import { sortedJson } from "../../system/text/json.ts";
import { stageFile } from "../../system/files/staged-file.ts";
import { tapBytes } from "../../system/streams.ts";
import { verifiedNar } from "../trust/check-incoming.ts";
import type { IncomingObject } from "../store.ts";
import type { CacheFiles } from "./files.ts";
import type { CacheParameters } from "./parameters.ts";

const buildIds = "lib/debug/.build-id";

export class NarUploader {
  /** An encoder can take a hundred megabytes, and more of them than cores gain nothing. */
  private readonly encoders = new Limiter(availableParallelism());

  constructor(
    private readonly cache: CacheFiles,
    private readonly directory: StoreDirectory,
    private readonly parameters: CacheParameters,
    private readonly context: Context,
  ) {}

  /** The NAR is named after its compressed hash, so it is verified and compressed before any is sent. */
  async upload(object: IncomingObject, replace: boolean): Promise<NarDownload> {
    const { compression, compressOptions, writeListing, indexDebugInfo, encodings } = this.parameters;
    const { backend } = this.cache;
    const listing = new ListingBuilder();
    const parser = new NarParser(writeListing || indexDebugInfo ? listing : {});
    const hasher = new Hasher("sha256");
    const nar = tapBytes(verifiedNar(object, this.directory), (chunk) => {
      this.context.signal.throwIfAborted();
      parser.write(chunk);
    });
    const packed = tapBytes(compress(compression, nar, compressOptions), (chunk) => hasher.update(chunk));
    const file = await this.encoders.run(() => stageFile(packed, this.context.directories.temporary));
    try {
      parser.end();
      const hash = hasher.digest();
      const url = `nar/${printDigest(hash, "nix32")}.nar${compressions[compression].extension}`;
      if (replace || !(await backend.exists(url)))
        await backend.put(url, file, { contentType: "application/x-nix-nar" });
      if (writeListing) {
        const text = sortedJson({ version: 1, root: listingToJson(listing.root) });
        await this.cache.write(`${hashPartOf(object.info.path)}.ls`, text, "application/json", encodings.ls);
      }
      if (indexDebugInfo) await this.indexDebugInfo(listing.root, url);
      return { url, compression, hash, size: file.size };
    } finally {
      await file.close();
    }
  }

  /** Lets a debugger find the NAR that has the symbols for a build id. */
  private async indexDebugInfo(root: Listing, url: string): Promise<void> {
    const members = entriesOf(findInListing(root, `/${buildIds}` as ByteString)).flatMap(([folder, node]) =>
      entriesOf(node).flatMap(([file, { type }]) => (type === "regular" ? `${folder}/${file}` : [])),
    );
    const symbolFiles = members.filter((member) => /^[\da-f]{2}\/[\da-f]{38}\.debug$/.test(member));
    await mapConcurrently(symbolFiles, 16, async (member) => {
      const name = `debuginfo/${member.replace("/", "")}`;
      const text = sortedJson({ archive: `../${url}`, member: `${buildIds}/${member}` });
      if (!(await this.cache.backend.exists(name))) await this.cache.write(name, text, "application/json");
    });
  }
}

function entriesOf(node: Listing | undefined): [string, Listing][] {
  return node?.type === "directory" ? [...node.entries] : [];
}
