// What a client sends to the store. It passes the checks of every other way in.
import { type Extent, type Spool, withSpool } from "../fetch/spool.ts";
import type { ContentMethod } from "../formats/content-address.ts";
import { type HashAlgorithm, hashStream } from "../formats/hash.ts";
import type { PathInfo } from "../formats/path-info.ts";
import { MessageReader } from "../formats/protocol/messages.ts";
import { checkStoreName, type StorePath } from "../formats/store-path.ts";
import type { WireReader } from "../formats/wire.ts";
import { addTree } from "../store/files/add.ts";
import { type AddOptions, type IncomingObject, requirePathInfo, type Store } from "../store/store.ts";
import { type ByteStream, collectBytes, textToBytes } from "../system/text/bytes.ts";
import type { Session } from "./session.ts";

export interface Contents {
  readonly name: string;
  readonly method: ContentMethod;
  readonly algorithm: HashAlgorithm;
  readonly references: readonly StorePath[];
  readonly repair: boolean;
}

const mostBytesHeld = 8 * 1024 * 1024;

/** Lets `use` read a stream in frames. What it leaves is skipped, so that the next request can follow a refusal. */
export function withFrames<T>(
  { reader, store }: Session,
  use: (frames: MessageReader) => Promise<T>,
): Promise<T> {
  async function* contents(): AsyncGenerator<Uint8Array> {
    for (let size; (size = await reader.number()) > 0;) yield* reader.chunks(size);
  }
  return readWhole(contents(), (body) =>
    use(new MessageReader(store.directory, body, "the client's upload")),
  );
}

/** Adds an object whose archive comes next in `source`. */
export function addArchive(
  store: Store,
  info: PathInfo,
  source: WireReader,
  options: AddOptions,
): Promise<void> {
  return readWhole(source.chunks(info.narSize), (nar) => store.add([incoming(info, nar)], options));
}

/**
 * Adds a list of objects, each followed by its archive. Small ones are held in memory and added together, since
 * each call of `add` waits for the disk.
 */
export async function addArchives(store: Store, source: MessageReader, options: AddOptions): Promise<void> {
  let held: IncomingObject[] = [];
  let bytesHeld = 0;
  const addHeld = async (): Promise<void> => {
    await store.add(held, options);
    [held, bytesHeld] = [[], 0];
  };
  await source.list(async () => {
    const info = await source.pathInfo(await source.path());
    if (bytesHeld + info.narSize > mostBytesHeld) await addHeld();
    if (info.narSize > mostBytesHeld) return addArchive(store, info, source, options);
    held.push(incoming(info, [await collectBytes(source.chunks(info.narSize))]));
    bytesHeld += info.narSize;
  });
  await addHeld();
}

function incoming(info: PathInfo, nar: ByteStream): IncomingObject {
  // Only what was built here may say so.
  return { info: { ...info, ultimate: false, registrationTime: undefined }, nar: () => nar };
}

/** Adds a file, or an archive, at the path that its contents give. */
export function addContents(
  { store, context }: Session,
  contents: Contents,
  body: ByteStream,
): Promise<PathInfo> {
  checkStoreName(contents.name);
  return withSpool(context, async (spool) => {
    const extent = await spool.append(body);
    if (contents.method === "nar")
      return requirePathInfo(store, await addSpooledArchive(store, spool, extent, contents));
    spool.root = { type: "regular", executable: false, ...extent };
    return requirePathInfo(store, (await addTree(store, spool, textToBytes("/"), contents)).path);
  });
}

async function addSpooledArchive(
  store: Store,
  spool: Spool,
  extent: Extent,
  { name, algorithm, references, repair }: Contents,
): Promise<StorePath> {
  const nar = (): ByteStream => spool.contents(extent);
  const { hash: narHash } = await hashStream("sha256", nar());
  const hash = algorithm === "sha256" ? narHash : (await hashStream(algorithm, nar())).hash;
  const contentAddress = { method: "nar", hash } as const;
  const path = store.directory.contentPath(name, contentAddress, references);
  const info = { path, narHash, narSize: extent.size, references, signatures: [], contentAddress };
  await store.add([{ info, nar }], { repair });
  return path;
}

async function readWhole<T>(
  stream: AsyncIterator<Uint8Array>,
  use: (body: ByteStream) => Promise<T>,
): Promise<T> {
  // With no `return`, a reader that stops early does not close the stream.
  const next = (): Promise<IteratorResult<Uint8Array>> => stream.next();
  try {
    return await use({ [Symbol.asyncIterator]: () => ({ next }) });
  } finally {
    while (!(await next()).done);
  }
}
