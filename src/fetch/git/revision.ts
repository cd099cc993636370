// Copies one commit of a repository, with its submodules if they are wanted, to the store.
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { showUrl } from "../../system/http/urls.ts";
import { type GitInput, inputName, mustBeSigned } from "../input.ts";
import { CacheEntry } from "../cache.ts";
import { normalNarHash, type Source, storedSource, treePath } from "../source.ts";
import { retain } from "../retain.ts";
import { type Spool, withSpool } from "../spool.ts";
import { type Obtain, type Pinned, withSoundClones } from "./clones.ts";
import { ignoredInCommit, listCommit, spoolEntries, type TreeEntry } from "./commit.ts";
import { localRepository, type Repository } from "./repository.ts";
import { commitTime, countCommits } from "./history.ts";
import { missingCommit, Remote } from "./remote.ts";
import { verifyCommit } from "./signature.ts";
import { listSubmodules } from "./submodules.ts";

interface Exported {
  readonly narHash: string;
  readonly lastModified: number;
  readonly revCount?: number;
}

/** Fetches the commit that the input's `rev` or `ref` names, or else its repository's HEAD. */
export async function fetchRevision(input: GitInput, store: Store, context: Context): Promise<Source> {
  if (input.lfs)
    throw new FirnError("unsupported", `Firn cannot fetch the Git LFS files of '${showUrl(input.url)}'`);
  const pinned = await pin(input, context);
  if (mustBeSigned(input))
    verifyCommit(await withSoundClones(context, (obtain) => obtain(pinned)), pinned.rev, input);

  const { url, rev, shallow, submodules, exportIgnore, narHash: expected } = pinned;
  const variant = [shallow, submodules, exportIgnore].map(Boolean);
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
    const entries = await spoolCommit(repository, input, obtain, spool, "");
    const leaveOutIgnored = (): void =>
      ignoredInCommit(repository, input.rev, entries).forEach((path) => spool.remove(path));
    const leaveOutSubmodules = (): void =>
      entries.filter(({ type }) => type === "commit").forEach(({ path }) => spool.remove(path));

    if (input.exportIgnore) leaveOutIgnored();
    // Colleagues lock one commit with other hashes: Nix before 2.20 applied export-ignore, and a work
    // tree has no empty folders for its submodules. The hash says which of these trees is meant.
    for (const leaveOut of input.narHash ? [leaveOutIgnored, leaveOutSubmodules] : []) {
      if (!input.submodules && (await spool.narHash()) !== normalNarHash(input.narHash!)) leaveOut();
    }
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
): Promise<TreeEntry[]> {
  const entries = listCommit(repository, input.rev);
  await spoolEntries(repository, entries, spool, prefix);
  for (const { path, url, rev } of input.submodules ? listSubmodules(repository, entries, input.url) : []) {
    if (url.startsWith("file:") && !input.url.startsWith("file:")) {
      throw new FirnError(
        "fetch-failed",
        `'${showUrl(input.url)}' may not have '${url}', on this machine, as a submodule`,
      );
    }
    const inner: Pinned = { type: "git", url, rev, submodules: true, shallow: input.shallow };
    await spoolCommit(await obtain(inner), inner, obtain, spool, `${prefix}${path}/`);
  }
  return entries;
}
