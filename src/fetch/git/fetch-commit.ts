// Copies one commit of a repository, with its submodules if they are wanted, to the store.
import { join } from "node:path";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { showUrl } from "../../system/http/urls.ts";
import { type GitInput, inputName, mustBeSigned } from "../input.ts";
import { CacheEntry } from "../cache.ts";
import { type Source, storedSource, treePath } from "../source.ts";
import { retain } from "../retain.ts";
import { type Spool, withSpool } from "../spool.ts";
import { type Obtain, type Pinned, withSoundClones } from "./find-or-replace-clone.ts";
import { listCommit, spoolEntries, type TreeEntry } from "./read-commit.ts";
import { hasWorkTree, localRepository, Repository } from "./repository.ts";
import { commitTime, countCommits } from "./commit-time-and-count.ts";
import { missingCommit, Remote } from "./cached-clone.ts";
import { verifyCommit } from "./verify-commit.ts";
import { listSubmodules } from "./submodules.ts";
import { bytesToText } from "../../system/text/bytes.ts";
import { type Attributes, attributesInCommit, exportIgnored } from "./gitattributes.ts";
import { matchCheckout } from "./match-locked-hash.ts";

interface Exported {
  readonly narHash: string;
  readonly lastModified: number;
  readonly revCount?: number;
}

/** Fetches the commit that the input's `rev` or `ref` names, or else its repository's HEAD. */
export async function fetchRevision(input: GitInput, store: Store, context: Context): Promise<Source> {
  const pinned = await pin(input, context);
  if (mustBeSigned(input))
    verifyCommit(await withSoundClones(context, (obtain) => obtain(pinned)), pinned.rev, input);

  const { url, rev, shallow, submodules, exportIgnore, lfs, narHash: expected } = pinned;
  const variant = [shallow, submodules, exportIgnore, lfs].map(Boolean);
  const known = new CacheEntry<Exported>(context, ["git-tree", url, rev, variant, expected ?? null]);
  const { narHash, ...history } =
    known.value && (await retain(store, treePath(store, inputName(input), known.value.narHash)))
      ? known.value
      : known.remember(
          await withSoundClones(context, (obtain) => exportCommit(pinned, obtain, store, context)),
        );
  return storedSource({ ...history, ...pinned }, narHash, store);
}

/** Fills in whichever of `ref` and `rev` the input leaves open. */
async function pin(input: GitInput, context: Context): Promise<Pinned> {
  const { url, ref, shallow = false } = input;
  const rev = input.rev?.toLowerCase();
  if (ref && rev) return { ...input, rev };
  const local = localRepository(url, context);
  if (!local) {
    const remote = new Remote(url, shallow, context);
    if (rev) return { ...input, rev, ref: await defaultBranch(remote) };
    const head = await remote.resolve(ref ?? "HEAD");
    return { ...input, ref: ref ?? head.ref, rev: head.rev };
  }
  const commit = rev ?? local.commit(ref ?? "HEAD");
  if (!commit) throw missingCommit(local.folder, "branch or tag", ref ?? "HEAD");
  return { ...input, ref: ref ?? local.query(["symbolic-ref", "--quiet", "HEAD"]) ?? "master", rev: commit };
}

/** Nix records it beside a `rev`. It is not needed to find that commit, so a repository may lack it. */
async function defaultBranch(remote: Remote): Promise<string> {
  try {
    return (await remote.resolve("HEAD", true)).ref;
  } catch (error) {
    if (hasCode(error, "fetch-failed", "offline")) return "master";
    throw error;
  }
}

async function exportCommit(
  input: Pinned,
  obtain: Obtain,
  store: Store,
  context: Context,
): Promise<Exported> {
  const repository = await obtain(input);
  const narHash = await withSpool(context, async (spool) => {
    const { entries, readAttributes } = await spoolCommit(repository, input, obtain, spool, "");
    if (input.exportIgnore) for (const path of exportIgnored(readAttributes())) spool.remove(path);
    if (input.narHash) await matchCheckout(spool, input.narHash, entries, readAttributes);
    return spool.addTo(store, inputName(input));
  });
  // A local repository is still at hand if the count is ever asked for. A clone in the cache may not be.
  const isCounted = !input.shallow && !input.url.startsWith("file:");
  return {
    narHash,
    lastModified: commitTime(repository, input.rev),
    ...(isCounted && { revCount: countCommits(repository, input.rev) }),
  };
}

async function spoolCommit(
  repository: Repository,
  input: Pinned,
  obtain: Obtain,
  spool: Spool,
  prefix: string,
): Promise<{ entries: TreeEntry[]; readAttributes: () => Attributes }> {
  const entries = listCommit(repository, input.rev);
  await spoolEntries(repository, entries, spool, prefix);
  const files = entries.flatMap(({ type, path }) => (type === "tree" ? [] : [path]));
  const readAttributes = (): Attributes => attributesInCommit(repository, input.rev, files);
  if (input.lfs)
    await (await import("./lfs.ts")).fillInLargeFiles(repository, input, readAttributes(), spool, prefix);
  for (const { path, url, rev } of input.submodules ? listSubmodules(repository, entries, input.url) : []) {
    if (url.startsWith("file:") && !input.url.startsWith("file:")) {
      throw new FirnError(
        "fetch-failed",
        `'${showUrl(input.url)}' may not have '${url}', on this machine, as a submodule`,
      );
    }
    const inner: Pinned = { type: "git", url, rev, submodules: true, shallow: input.shallow, lfs: input.lfs };
    const checkedOut = new Repository(join(repository.folder, bytesToText(path)), repository.context);
    const isAtHand = hasWorkTree(repository) && hasWorkTree(checkedOut) && checkedOut.commit(rev);
    await spoolCommit(isAtHand ? checkedOut : await obtain(inner), inner, obtain, spool, `${prefix}${path}/`);
  }
  return { entries, readAttributes };
}
