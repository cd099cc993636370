// Downloads a file into the store to learn its hash, as a fixed-output derivation would have it.
import type { ContentMethod } from "../formats/content-address.ts";
import type { Hash, HashAlgorithm } from "../formats/hash.ts";
import { checkStoreName, type StorePath } from "../formats/store-path.ts";
import { treeObject } from "../store/files/add.ts";
import type { Store } from "../store/store.ts";
import type { ByteString } from "../system/text/bytes.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { download, showUrl } from "../system/http/index.ts";
import { percentDecode } from "../system/text/percent-encoding.ts";
import { withUnpacked } from "./archive/unpack.ts";
import { checkHash } from "./download.ts";
import { retain } from "./retain.ts";
import { type Spool, withSpool } from "./spool.ts";

export interface PrefetchOptions {
  /** By default, the last part of the URL's path. */
  readonly name?: string;
  readonly algorithm?: HashAlgorithm;
  /** With it, a copy in the store spares the download, and other contents are refused. */
  readonly expected?: Hash;
  readonly unpack?: boolean;
  readonly executable?: boolean;
}

export async function prefetchFile(
  url: string,
  store: Store,
  context: Context,
  { name, expected, algorithm = expected?.algorithm, unpack, executable = false }: PrefetchOptions = {},
): Promise<{ path: StorePath; hash: Hash }> {
  const method: ContentMethod = unpack || executable ? "nar" : "flat";
  const content = { name: name ?? nameInUrl(url), method, algorithm };
  checkStoreName(content.name);
  if (expected) {
    const path = store.directory.contentPath(content.name, { method, hash: expected });
    if (await retain(store, path)) return { path, hash: expected };
  }

  async function add(tree: Spool): Promise<{ path: StorePath; hash: Hash }> {
    const object = treeObject(store.directory, tree, "/" as ByteString, content);
    const { hash } = object.info.contentAddress!;
    if (expected) checkHash(url, expected, hash);
    await store.add([object]);
    return { path: object.info.path, hash };
  }

  const { body } = await download(url, context);
  if (!unpack) {
    return withSpool(context, async (spool) => {
      spool.root = { type: "regular", executable, ...(await spool.append(body)) };
      return add(spool);
    });
  }
  return withUnpacked({ content: body, origin: showUrl(url) }, context, (spool) => {
    const [only, ...others] = spool.root.type === "directory" ? spool.root.entries.values() : [];
    if (!only) throw new FirnError("invalid-archive", `the archive '${showUrl(url)}' is empty`);
    // Unlike `fetchTarball`, Nix's prefetching also makes a single file the root.
    if (others.length === 0) spool.root = only;
    return add(spool);
  });
}

function nameInUrl(url: string): string {
  const path = url.replace(/^\w+:\/\/[^/]*|[?#].*/gs, "");
  const name = percentDecode(path.split("/").findLast(Boolean) ?? "");
  try {
    checkStoreName(name);
    return name;
  } catch (cause) {
    throw new FirnError("invalid-store-path", `cannot name a store path after '${showUrl(url)}'`, {
      hint: "give it a name with --name",
      cause,
    });
  }
}
