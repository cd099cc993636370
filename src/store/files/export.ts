// The stream of `nix-store --export`: for each path a 1, its archive and its description; then a 0.
import { createWriteStream, mkdtempSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { Hasher } from "../../formats/hash.ts";
import { takeNar } from "../../formats/nar/read.ts";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { type WireReader, WireWriter } from "../../formats/wire.ts";
import type { Context } from "../../system/context.ts";
import { removeTree } from "../../system/files/disk-trees.ts";
import { streamFile, tapBytes } from "../../system/streams.ts";
import { queryInOrder } from "../closure/closure.ts";
import { verifiedNar } from "../trust/check-incoming.ts";
import type { IncomingObject, Store } from "../store.ts";

/** "NIXE", which stands between an archive and its description. */
const exportMagic = 0x4558494e;

/** Fails on a path that was modified, so that damage does not spread. */
export async function* exportPaths(store: Store, paths: Iterable<StorePath>): AsyncGenerator<Uint8Array> {
  const { directory } = store;
  const writer = new WireWriter();
  for (const info of await queryInOrder(store, paths)) {
    yield writer.number(1).take();
    yield* verifiedNar({ info, nar: () => store.readNar(info.path) }, directory);
    writer.number(exportMagic).string(directory.print(info.path));
    writer.strings(info.references.map((path) => directory.print(path)));
    writer.string(info.deriver ? directory.print(info.deriver) : "").boolean(false);
  }
  yield writer.number(0).take();
}

/** Adds the exported paths, unchecked, as the format has no signatures. Nothing is added from a broken stream. */
export async function importPaths(store: Store, reader: WireReader, context: Context): Promise<StorePath[]> {
  // An archive comes before its path, so it must wait somewhere.
  const folder = mkdtempSync(join(context.directories.temporary, "firn-import-"));
  try {
    const objects: IncomingObject[] = [];
    for (let marker; (marker = await reader.number()) !== 0;) {
      if (marker !== 1) throw reader.malformed("is not the output of 'nix-store --export'");
      objects.push(await readObject(reader, store.directory, join(folder, String(objects.length))));
    }
    await store.add(objects, { checkSignatures: false });
    return objects.map(({ info }) => info.path);
  } finally {
    removeTree(folder);
  }
}

async function readObject(
  reader: WireReader,
  directory: StoreDirectory,
  file: string,
): Promise<IncomingObject> {
  const hasher = new Hasher("sha256");
  await pipeline(
    tapBytes(takeNar(reader), (chunk) => hasher.update(chunk)),
    createWriteStream(file),
  );
  if ((await reader.number()) !== exportMagic) throw reader.malformed("has an archive without a description");
  const path = directory.parse(await reader.string());
  const references = [...new Set(await reader.strings())].map((text) => directory.parse(text)).sort();
  const deriverText = await reader.string();
  const deriver = deriverText === "" ? undefined : directory.parse(deriverText);
  const hasObsoleteSignature = await reader.boolean();
  if (hasObsoleteSignature) await reader.bytes();
  const info = { path, narHash: hasher.digest(), narSize: hasher.size, references, deriver, signatures: [] };
  return { info, nar: () => streamFile(file) };
}
