// Git inputs: a work tree is read in place, and a commit is copied to the store.
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { type GitInput, mustBeSigned } from "../input.ts";
import type { Source } from "../source.ts";
import { localRepository, hasWorkTree } from "./repository.ts";
import { fetchWorkTree } from "./fetch-work-tree.ts";

/** Fetches a git input. */
export async function fetchGit(input: GitInput, store: Store, context: Context): Promise<Source> {
  if (input.exportIgnore && input.submodules) {
    throw new FirnError("unsupported", "a git input cannot have both exportIgnore and submodules");
  }
  const local = localRepository(input.url, context);
  if (!local || input.ref || input.rev || !hasWorkTree(local)) {
    return (await import("./fetch-commit.ts")).fetchRevision(input, store, context);
  }
  const source = fetchWorkTree(input, local);
  if (mustBeSigned(input)) (await import("./verify-commit.ts")).verifyCommit(local, source.locked.rev, input);
  return source;
}
