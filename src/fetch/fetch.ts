// Fetches an input of any type, and checks it against the hash that it promises.
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { showUrl } from "../system/http/urls.ts";
import { fetchBundled } from "./firnpkgs.ts";
import { type Input, inputName, isBundled } from "./input.ts";
import { showInput } from "./input-url.ts";
import { fetchPath } from "./path.ts";
import { addSource, normalNarHash, type Source, sourceAttribute, treePath } from "./source.ts";
import { obtainKnownPath } from "./obtain-known-path.ts";

export interface FetchOptions {
  /** The input is a lock file's entry: its attributes are all there is to know, so any copy of its tree will do. */
  readonly final?: boolean;
}

/** Fetches an input to the store, or finds it on this machine. */
export async function fetchInput(
  input: Input,
  store: Store,
  context: Context,
  { final }: FetchOptions = {},
): Promise<Source> {
  if (!final || !input.narHash) return fetchChecked(input, store, context);

  const path = treePath(store, inputName(input), input.narHash);
  await obtainKnownPath(path, store, context, async () =>
    addSource(await fetchChecked(input, store, context), store, context),
  );
  return { tree: { kind: "store", path }, locked: input };
}

async function fetchChecked(input: Input, store: Store, context: Context): Promise<Source> {
  const source = await fetchByType(input, store, context);
  if (input.narHash === undefined) return source;

  const unhashed = { ...source, locked: { ...source.locked, narHash: undefined } };
  const actual = String(
    await sourceAttribute(source.tree.kind === "local" ? unhashed : source, "narHash", context),
  );
  const expected = normalNarHash(input.narHash || `sha256-${"A".repeat(43)}`);
  if (actual === expected) return { ...source, locked: { ...source.locked, narHash: actual } };
  throw new FirnError(
    "hash-mismatch",
    `NAR hash mismatch in '${showInput(input)}': expected ${expected}, but got ${actual}`,
    {
      hint: "the source has changed since its hash was recorded; if you trust the change, record the new hash",
      details: { expected, actual },
    },
  );
}

async function fetchByType(input: Input, store: Store, context: Context): Promise<Source> {
  switch (input.type) {
    case "path":
      return fetchPath(input, store, context);
    case "git":
      return (await import("./git/fetch.ts")).fetchGit(input, store, context);
    case "tarball":
    case "file":
      return (await import("./download.ts")).fetchDownload(input, store, context);
    case "github":
    case "gitlab":
    case "sourcehut":
      return (await import("./forge/fetch.ts")).fetchFromForge(input, store, context);
    case "indirect":
      if (isBundled(input)) return fetchBundled(input, store);
      throw new FirnError(
        "flake-not-found",
        `'${showInput(input)}' needs a registry, and none may be used here`,
        {
          hint: "give the flake's full URL",
        },
      );
    case "hg":
      throw new FirnError(
        "unsupported",
        `Firn cannot fetch the Mercurial repository '${showUrl(input.url)}'`,
      );
  }
}
