// Tarballs and single files, as inputs and as `builtins.fetchTarball` and `builtins.fetchurl`.
import { existsSync, statSync } from "node:fs";
import { type Hash, parseHash, printHash, sameHash } from "../formats/hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import { addTree } from "../store/files/add.ts";
import type { Store } from "../store/store.ts";
import type { ByteString } from "../system/text/bytes.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { type Headers, showUrl } from "../system/http/index.ts";
import { type Unpacked, unpackToStore } from "./archive/unpack.ts";
import { downloadCached } from "./cached-download.ts";
import { type DownloadInput, inputName } from "./input.ts";
import { inputFromUrl } from "./input-url.ts";
import { normalNarHash, type Source, storedSource, treePath } from "./source.ts";
import { retain } from "./retain.ts";
import { withSpool } from "./spool.ts";
import { obtainKnownPath } from "./obtain-known-path.ts";
import { filePath, parseUrl } from "./url.ts";

export interface DownloadRequest {
  readonly url: string;
  /** The name of the store path. */
  readonly name: string;
  /** With it, a copy in the store spares the download. */
  readonly sha256?: Hash;
}

/** What `builtins.fetchurl` does: a file's contents in the store, addressed by their flat hash. */
export function fetchFile(request: DownloadRequest, store: Store, context: Context): Promise<StorePath> {
  return fetchByHash(request, "flat", store, context, () => downloadFile(request, "flat", store, context));
}

/** What `builtins.fetchTarball` and `--file URL` do: an archive's tree in the store. */
export function fetchTarball(request: DownloadRequest, store: Store, context: Context): Promise<StorePath> {
  const narHash = request.sha256 && printHash(request.sha256);
  return fetchByHash(request, "nar", store, context, async () =>
    parseHash((await downloadArchive({ ...request, narHash }, store, context)).narHash),
  );
}

/** Fetches a tarball or file input. */
export async function fetchDownload(input: DownloadInput, store: Store, context: Context): Promise<Source> {
  const { url } = input;
  const name = inputName(input);
  const narHash = input.narHash ? normalNarHash(input.narHash) : undefined;
  if (input.type === "file") {
    const hash = await downloadFile(
      { url, name, sha256: narHash ? parseHash(narHash) : undefined },
      "nar",
      store,
      context,
    );
    return storedSource(input, printHash(hash), store);
  }
  const archive = await downloadArchive({ url, name, narHash }, store, context);
  const lasting = archive.immutableUrl === undefined ? input : lastingInput(archive.immutableUrl, input);
  return storedSource(
    { lastModified: archive.lastModified || undefined, ...lasting },
    archive.narHash,
    store,
  );
}

/** A server can name a URL that will always have what a moving one has now. That is the one to lock. */
function lastingInput(immutableUrl: string, { url, name }: DownloadInput): DownloadInput {
  const input = inputFromUrl(immutableUrl);
  if (input.type === "tarball" && !input.url.startsWith("file:")) return { ...input, ...(name && { name }) };
  throw new FirnError(
    "fetch-failed",
    `'${showUrl(url)}' links to '${showUrl(immutableUrl)}', which is not a tarball on a server`,
  );
}

export interface ArchiveRequest {
  readonly url: string;
  readonly name: string;
  readonly headers?: Headers;
  /** The hash that is expected, in its normal form. */
  readonly narHash?: string;
  readonly isImmutable?: boolean;
}

/** Downloads and unpacks an archive, unless its tree is in the store and known to be current. */
export function downloadArchive(
  { url, name, headers, narHash, isImmutable }: ArchiveRequest,
  store: Store,
  context: Context,
): Promise<Unpacked & { immutableUrl?: string }> {
  checkLocalArchive(url);
  return downloadCached<Unpacked & { immutableUrl?: string }>(
    {
      url,
      headers,
      purpose: "tarball",
      isImmutable: isImmutable || narHash !== undefined,
      isUsable: async (old) =>
        (narHash ?? old.narHash) === old.narHash && retain(store, treePath(store, name, old.narHash)),
      consume: async ({ body, immutableUrl }) => ({
        ...(await unpackToStore({ content: body, origin: showUrl(url), name }, store, context)),
        immutableUrl,
      }),
    },
    context,
  );
}

function checkLocalArchive(url: string): void {
  if (!url.startsWith("file:")) return;
  const path = filePath(parseUrl(url));
  if (!path.startsWith("/")) {
    throw new FirnError("fetch-failed", `the tarball '${url}' must use an absolute path`, {
      hint: "write file:///PATH",
    });
  }
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new FirnError("file-not-found", `the tarball '${path}' does not exist`);
  if (stats.isDirectory()) {
    throw new FirnError("fetch-failed", `'${path}' is a folder, not a tarball`, {
      hint: `write ${existsSync(`${path}/.git`) ? "git+file://" : "path:"}${path}`,
    });
  }
}

function downloadFile(
  { url, name, sha256 }: DownloadRequest,
  method: "flat" | "nar",
  store: Store,
  context: Context,
): Promise<Hash> {
  return downloadCached<Hash>(
    {
      url,
      purpose: method,
      isImmutable: sha256 !== undefined,
      isUsable: async (hash) =>
        sameHash(hash, sha256 ?? hash) && retain(store, store.directory.contentPath(name, { method, hash })),
      consume: ({ body }) =>
        withSpool(context, async (spool) => {
          spool.root = { type: "regular", executable: false, ...(await spool.append(body)) };
          return (await addTree(store, spool, "/" as ByteString, { name, method })).contentAddress!.hash;
        }),
    },
    context,
  );
}

async function fetchByHash(
  { url, name, sha256 }: DownloadRequest,
  method: "flat" | "nar",
  store: Store,
  context: Context,
  fetch: () => Promise<Hash>,
): Promise<StorePath> {
  const pathOf = (hash: Hash): StorePath => store.directory.contentPath(name, { method, hash });
  if (!sha256) return pathOf(await fetch());
  return obtainKnownPath(pathOf(sha256), store, context, async () => checkHash(url, sha256, await fetch()));
}

/** Refuses a download that does not have the hash that was promised. */
export function checkHash(url: string, promised: Hash, found: Hash): void {
  if (sameHash(promised, found)) return;
  const [expected, actual] = [printHash(promised), printHash(found)];
  throw new FirnError(
    "hash-mismatch",
    `hash mismatch in '${showUrl(url)}': expected ${expected}, but got ${actual}`,
    {
      hint: "if you trust the new contents, record the new hash",
      details: { expected, actual },
    },
  );
}
