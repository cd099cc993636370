// Finds a repository that has a commit, and replaces clones in the cache that turn out to be damaged.
import type { Context } from "../../system/context.ts";
import { type FirnError, hasCode } from "../../system/errors.ts";
import type { GitInput } from "../input.ts";
import { localRepository, type Repository } from "./repository.ts";
import { missingCommit, Remote } from "./cached-clone.ts";

export type Pinned = GitInput & { readonly rev: string };

/** Gives a repository on this machine that has the commit. */
export type Obtain = (input: Pinned) => Promise<Repository>;

/** How git says that a repository's own files are spoiled, as a loss of power leaves them. */
const damage =
  /corrupt|object file .* is empty|bad object|inflate|unable to unpack|packfile|not a tree object|objects are missing/;

/** Runs `work`, and runs it once more with new clones if it meets damage. */
export async function withSoundClones<T>(context: Context, work: (obtain: Obtain) => Promise<T>): Promise<T> {
  const used: Remote[] = [];
  const obtain: Obtain = async ({ url, rev, ref, shallow = false }) => {
    const local = localRepository(url, context);
    if (local?.commit(rev)) return local;
    if (local) throw missingCommit(local.folder, "revision", rev);
    const remote = new Remote(url, shallow, context);
    used.push(remote);
    return remote.fetch(rev, ref);
  };
  try {
    return await work(obtain);
  } catch (error) {
    if (used.length === 0 || !showsDamage(error)) throw error;
    context.events.info(`cloning again, as the cache is damaged: ${error.message}`);
    for (const remote of used) await remote.discardClone();
    return work(obtain);
  }
}

function showsDamage(error: unknown): error is FirnError {
  return (
    hasCode(error, "fetch-failed") && [error.message, ...(error.log ?? [])].some((line) => damage.test(line))
  );
}
