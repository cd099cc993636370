// Makes content-addressed objects, and adds them to a store.
import type { ContentAddress, ContentMethod } from "../../formats/content-address.ts";
import { type Hash, type HashAlgorithm, hashBytes, Hasher } from "../../formats/hash.ts";
import { narFrameOfFile, narOfFile, type PathFilter, writeNar } from "../../formats/nar/write.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import { checkStoreName, type StorePath } from "../../formats/store-path.ts";
import {
  type ByteStream,
  type ByteString,
  bytesToBuffer,
  bytesToText,
  type Lending,
  textToBytes,
} from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { diskTree, type FileTree } from "../../system/files/file-tree.ts";
import type { AddOptions, IncomingObject, Store } from "../store.ts";

export interface ContentOptions {
  readonly name: string;
  /** `nar` by default. The others take a single file, and drop its executable bit. */
  readonly method?: ContentMethod;
  readonly algorithm?: HashAlgorithm;
  readonly references?: Iterable<StorePath>;
  readonly filter?: PathFilter;
}

/** An archive up to this size is kept from the hashing, so that the tree is read only once. */
const mostBuffered = 16 * 1024 * 1024;

/** The object that `builtins.toFile` makes, and that a .drv file is. */
export function textObject(
  directory: StoreDirectory,
  name: string,
  text: ByteString | Uint8Array,
  references: Iterable<StorePath> = [],
): IncomingObject {
  const file = typeof text === "string" ? bytesToBuffer(text) : text;
  const nar = narOfFile(file);
  const address = { method: "text", hash: hashBytes("sha256", file) } as const;
  const archive = { narHash: hashBytes("sha256", nar), narSize: nar.length };
  return { info: describe(directory, { name, references }, address, archive), file };
}

/** Hashes the file or tree at `root`. If it is large and a store lacks it, it will be read again. */
export function treeObject(
  directory: StoreDirectory,
  tree: FileTree,
  root: ByteString,
  options: ContentOptions,
): IncomingObject {
  let buffered: Uint8Array[] | undefined = [];
  let size = 0;
  const info = treeInfo(directory, tree, root, options, (chunk) => {
    if ((size += chunk.length) > mostBuffered) buffered = undefined;
    buffered?.push(Buffer.from(chunk));
  });
  return { info, nar: (lending) => buffered ?? archiveOf(tree, root, options, lending) };
}

/** Only hashes the file or tree. `onChunk` is lent each chunk of its archive. */
export function treeInfo(
  directory: StoreDirectory,
  tree: FileTree,
  root: ByteString,
  options: ContentOptions,
  onChunk?: (chunk: Uint8Array) => void,
): PathInfo {
  checkStoreName(options.name);
  const { method = "nar", algorithm = "sha256" } = options;
  const narHasher = new Hasher("sha256");
  const contentHasher = method === "nar" && algorithm === "sha256" ? undefined : new Hasher(algorithm);
  for (const chunk of archiveOf(tree, root, options, { lend: true }, contentHasher)) {
    narHasher.update(chunk);
    if (method === "nar") contentHasher?.update(chunk);
    onChunk?.(chunk);
  }
  const narHash = narHasher.digest();
  const address = { method, hash: contentHasher?.digest() ?? narHash };
  return describe(directory, options, address, { narHash, narSize: narHasher.size });
}

/** The object for a tree whose NAR has been hashed with SHA-256 already. */
export function hashedTreeObject(
  directory: StoreDirectory,
  name: string,
  { hash, size }: { readonly hash: Hash; readonly size: number },
  nar: (lending?: Lending) => ByteStream,
): IncomingObject {
  return {
    info: describe(directory, { name }, { method: "nar", hash }, { narHash: hash, narSize: size }),
    nar,
  };
}

export function addText(
  store: Store,
  name: string,
  text: ByteString | Uint8Array,
  references?: Iterable<StorePath>,
): Promise<PathInfo> {
  return addObject(store, textObject(store.directory, name, text, references));
}

export async function addTree(
  store: Store,
  tree: FileTree,
  root: ByteString,
  options: ContentOptions & AddOptions,
): Promise<PathInfo> {
  return addObject(store, treeObject(store.directory, tree, root, options), { repair: options.repair });
}

/** Adds the file, symlink or folder at an absolute path of this machine. */
export function addPath(store: Store, path: string, options: ContentOptions & AddOptions): Promise<PathInfo> {
  return addTree(store, diskTree, textToBytes(path), options);
}

async function addObject(store: Store, object: IncomingObject, options?: AddOptions): Promise<PathInfo> {
  await store.add([object], options);
  return object.info;
}

function describe(
  directory: StoreDirectory,
  options: ContentOptions,
  contentAddress: ContentAddress,
  { narHash, narSize }: Pick<PathInfo, "narHash" | "narSize">,
): PathInfo {
  const references = [...new Set(options.references)].sort();
  const path = directory.contentPath(options.name, contentAddress, references);
  return { path, narHash, narSize, references, signatures: [], contentAddress };
}

function archiveOf(
  tree: FileTree,
  root: ByteString,
  { method = "nar", filter }: ContentOptions,
  lending?: Lending,
  fileHasher?: Hasher,
): Iterable<Uint8Array> {
  return method === "nar"
    ? writeNar(tree, root, { filter, ...lending })
    : archiveOfContents(tree, root, lending, fileHasher);
}

function* archiveOfContents(
  tree: FileTree,
  path: ByteString,
  lending?: Lending,
  hasher?: Hasher,
): Generator<Uint8Array> {
  const status = tree.stat(path);
  if (!status) throw new FirnError("file-not-found", `the path '${bytesToText(path)}' does not exist`);
  if (status.type !== "regular") {
    throw new FirnError(
      "unsupported",
      `'${bytesToText(path)}' is not a regular file, so it has no flat hash`,
      {
        hint: "hash it recursively, as a NAR",
      },
    );
  }
  const { head, tail } = narFrameOfFile(status.size);
  yield head;
  for (const chunk of tree.read(path, lending)) {
    hasher?.update(chunk);
    yield chunk;
  }
  yield tail;
}
