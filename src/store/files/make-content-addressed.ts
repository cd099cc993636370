import { hashStream } from "../../formats/hash.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { ModuloHasher, rewriteHashParts } from "../../formats/references.ts";
import { hashPartOf, nameOf, type StorePath } from "../../formats/store-path.ts";
import type { ByteStream } from "../../system/text/bytes.ts";
import { queryClosure } from "../closure/closure.ts";
import type { IncomingObject, Store } from "../store.ts";

/** Copies the paths' closure with each object named after its contents. Returns the new path of each. */
export async function makeContentAddressed(
  source: Store,
  destination: Store,
  paths: Iterable<StorePath>,
): Promise<Map<StorePath, StorePath>> {
  const renamed = new Map<StorePath, StorePath>();
  const objects: IncomingObject[] = [];
  for (const info of await queryClosure(source, paths)) {
    const object = await rewriteObject(source, destination, info, renamed);
    renamed.set(info.path, object.info.path);
    objects.push(object);
  }
  await destination.add(objects);
  return renamed;
}

/** The archive is read three times, so as never to be held whole. */
async function rewriteObject(
  source: Store,
  { directory }: Store,
  old: PathInfo,
  renamed: ReadonlyMap<StorePath, StorePath>,
): Promise<IncomingObject> {
  const others = old.references.filter((reference) => reference !== old.path);
  const refersToSelf = others.length < old.references.length;
  const rewrites = new Map(
    others.map((reference) => [hashPartOf(reference), hashPartOf(renamed.get(reference)!)]),
  );
  const nar = (): ByteStream => rewriteHashParts(source.readNar(old.path), rewrites);

  const hasher = new ModuloHasher("sha256", hashPartOf(old.path));
  for await (const chunk of nar()) hasher.update(chunk);
  const contentAddress = { method: "nar", hash: hasher.digest() } as const;
  const references = others.map((reference) => renamed.get(reference)!);
  const path = directory.contentPath(nameOf(old.path), contentAddress, references, refersToSelf);

  rewrites.set(hashPartOf(old.path), hashPartOf(path));
  if (refersToSelf) references.push(path);
  const { hash: narHash, size: narSize } = await hashStream("sha256", nar());
  return {
    info: { path, narHash, narSize, references: references.sort(), signatures: [], contentAddress },
    nar,
  };
}
