// Git inputs: a work tree is read in place, and a commit is copied to the store.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import type { GitInput } from "../input.ts";
import type { Source } from "../source.ts";
import { Repository } from "./repository.ts";
import { fetchWorkTree } from "./work-tree.ts";

/** Fetches a git input. */
export async function fetchGit(input: GitInput, store: Store, context: Context): Promise<Source> {
  if (input.exportIgnore && input.submodules) {
    throw new FirnError("unsupported", "a git input cannot have both exportIgnore and submodules");
  }
  const local = localRepository(input.url, context);
  if (!local || input.ref || input.rev || !hasWorkTree(local)) {
    return (await import("./revision.ts")).fetchRevision(input, store, context);
  }
  const source = fetchWorkTree(input, local);
  if (mustBeSigned(input)) (await import("./signature.ts")).verifyCommit(local, source.locked.rev, input);
  return source;
}

/** The repository, if the URL names one on this machine. */
export function localRepository(url: string, context: Context): Repository | undefined {
  if (!url.startsWith("file:")) return undefined;
  const repository = Repository.at(url, context);
  if (hasWorkTree(repository) || existsSync(join(repository.folder, "objects"))) return repository;
  const fault = existsSync(repository.folder)
    ? "is not the top folder of a Git repository"
    : "does not exist";
  throw new FirnError("fetch-failed", `'${repository.folder}' ${fault}`);
}

/** Whether the repository has files checked out, rather than being bare. */
const hasWorkTree = ({ folder }: Repository): boolean => existsSync(join(folder, ".git"));

/** Whether the input asks for its commit's signature to be checked. */
export function mustBeSigned({ verifyCommit, publicKey, publicKeys = "[]" }: GitInput): boolean {
  return verifyCommit ?? (publicKey !== undefined || publicKeys !== "[]");
}
