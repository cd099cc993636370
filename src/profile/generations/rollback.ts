// Going back to an earlier generation. While its files are there, that needs no store.
import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { mendIfDangling } from "../moved-folders/dangling.ts";
import {
  currentNumber,
  emptyGeneration,
  type Generation,
  listGenerations,
  pointAt,
  requireCurrent,
  requireGeneration,
  withProfileLock,
} from "./generations.ts";
import type { Profile } from "../profile.ts";
import { readManifest, type StoreOpener } from "../manifest/read.ts";

export interface RollbackOptions {
  /** A number, or `previous` for the next lower one, which is where `nix-env --rollback` goes. */
  readonly to?: number | "previous";
  readonly dryRun?: boolean;
}

export interface Switch {
  readonly from?: number;
  readonly to: number;
}

/** Makes another generation current: by default, the one that the current one was made from. */
export async function rollBack(
  profile: Profile,
  openStore: StoreOpener,
  context: Context,
  options: RollbackOptions = {},
): Promise<Switch> {
  const { to, dryRun } = options;
  if (!dryRun) await mendIfDangling(profile, openStore, context);
  return withProfileLock(profile, context, options, async () => {
    const generations = listGenerations(profile);
    const from = currentNumber(profile);
    if (to === undefined && isFirstInstall(requireCurrent(profile, generations))) {
      if (!dryRun)
        await (await import("./make-generation.ts")).addEmptyGeneration(await openStore(), profile, context);
      return { from, to: emptyGeneration };
    }
    const number = typeof to === "number" ? to : earlierNumber(profile, generations, to === "previous");
    await checkPackages(profile, requireGeneration(profile, generations, number), openStore);
    if (!dryRun) pointAt(profile, number);
    return { from, to: number };
  });
}

/** Not a clone, nor a profile of nix-env or of `build --profile`: those were never empty. */
function isFirstInstall({ number, tree, clonedFrom }: Generation): boolean {
  return number === 1 && !clonedFrom && /^\w{32}-profile$/.test(basename(tree));
}

function earlierNumber(profile: Profile, generations: readonly Generation[], byNumber: boolean): number {
  const current = requireCurrent(profile, generations);
  const earlier = byNumber
    ? generations.findLast(({ number }) => number < current.number)?.number
    : current.parent;
  if (earlier !== undefined) return earlier;
  throw new FirnError(
    "generation-not-found",
    `there is nothing before generation ${current.number} to roll back to`,
    { hint: "'firn env rollback --to NUMBER' goes to any generation that 'firn env generations' lists" },
  );
}

/** A collector that did not know of the generation's link may have deleted what it holds. */
async function checkPackages(
  profile: Profile,
  generation: Generation,
  openStore: StoreOpener,
): Promise<void> {
  const { number, link, target } = generation;
  const objects = existsSync(link)
    ? dirname(resolve(dirname(link), target))
    : (await openStore()).files?.physicalDirectory;
  const isThere = (path: string): boolean =>
    objects !== undefined && existsSync(join(objects, basename(path)));
  if (isThere(target) && (await listedPaths(profile, number, openStore)).every(isThere)) return;
  throw new FirnError(
    "generation-not-found",
    `the packages of generation ${number} are no longer in the store`,
    {
      hint: `nothing was changed; go to another with 'firn env rollback --to NUMBER', or delete this one with 'firn env delete-generations ${number}'`,
    },
  );
}

/** A damaged manifest is no reason to refuse: the programs may work all the same. */
async function listedPaths(profile: Profile, number: number, openStore: StoreOpener): Promise<string[]> {
  try {
    return [...(await readManifest(profile, openStore, number)).values()].flatMap(
      ({ storePaths }) => storePaths,
    );
  } catch (error) {
    if (hasCode(error, "invalid-profile")) return [];
    throw error;
  }
}
