// A profile's generations: listing them and moving between them. None of this needs a store.
import { lstatSync, readdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import { replaceSymlink } from "../../system/files/atomic-files.ts";
import type { Context } from "../../system/context.ts";
import { errnoOf, FirnError } from "../../system/errors.ts";
import { withChangeLock } from "../change-lock.ts";
import { numberOfLink, type Profile, readLink } from "../profile.ts";
import { type CloneSource, readRecord, readRecordOf } from "./records.ts";

export interface Generation {
  readonly number: number;
  /** The path `NAME-N-link`. */
  readonly link: string;
  readonly target: string;
  /** The full store path of its tree. It is the target, except with a private root. */
  readonly tree: string;
  /** Milliseconds since 1970. As in Nix, it is the time of the link. */
  readonly time: number;
  readonly current: boolean;
  /** The nearest generation that this one descends from and that still exists. */
  readonly parent?: number;
  readonly command?: string;
  readonly clonedFrom?: CloneSource;
}

/** The number of the generation that undoes a profile's first install. It is made only when it is wanted. */
export const emptyGeneration = 0;

export function generationLink(profile: Profile, number: number): string {
  return `${profile}-${number}-link`;
}

export function currentNumber(profile: Profile): number | undefined {
  return numberOfLink(profile, basename(readLink(profile) ?? ""));
}

/** Oldest first. */
export function listGenerations(profile: Profile): Generation[] {
  const current = currentNumber(profile);
  const numbers = listFolder(dirname(profile))
    .flatMap((name) => numberOfLink(profile, name) ?? [])
    .sort((a, b) => a - b);
  const existing = new Set(numbers);
  return numbers.flatMap((number, index) => {
    const link = generationLink(profile, number);
    const target = readLink(link);
    const stats = lstatSync(link, { throwIfNoEntry: false });
    if (target === undefined || !stats) return [];
    const record = readRecordOf(profile, number, target);
    const parent = record ? survivingAncestor(profile, record.parent, existing) : numbers[index - 1];
    const { tree = target, command, clonedFrom } = record ?? {};
    return {
      number,
      link,
      target,
      tree,
      time: stats.mtimeMs,
      current: number === current,
      parent,
      command,
      clonedFrom,
    };
  });
}

/** Nix leaves the records of the generations that it deletes, so the line of descent can be followed through them. */
function survivingAncestor(
  profile: Profile,
  parent: number | null,
  existing: ReadonlySet<number>,
): number | undefined {
  if (parent === null || existing.has(parent)) return parent ?? undefined;
  const record = readRecord(profile, parent);
  if (record) return survivingAncestor(profile, record.parent, existing);
  return [...existing].findLast((number) => number < parent);
}

/** The names in a folder; none if it does not exist. */
export function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes(errnoOf(error) ?? "")) return [];
    throw error;
  }
}

export function requireGeneration(
  profile: Profile,
  generations: readonly Generation[],
  number: number,
): Generation {
  const found = generations.find((generation) => generation.number === number);
  if (found) return found;
  throw new FirnError("generation-not-found", `the profile '${profile}' has no generation ${number}`, {
    hint: "'firn env generations' lists those that it has",
  });
}

export function requireCurrent(profile: Profile, generations: readonly Generation[]): Generation {
  const found = generations.find((generation) => generation.current);
  if (found) return found;
  throw new FirnError("generation-not-found", `the profile '${profile}' has no current generation`, {
    hint:
      generations.length === 0
        ? "'firn env install' makes the first"
        : "choose one with 'firn env rollback --to NUMBER'",
  });
}

export function withProfileLock<T>(
  profile: Profile,
  context: Context,
  { dryRun }: { readonly dryRun?: boolean },
  work: () => T | Promise<T>,
): Promise<T> {
  // Other users run what is in the store's own profiles, such as root's.
  const shared = profile.includes("/profiles/per-user/");
  return withChangeLock(profile, context, { subject: `the profile '${profile}'`, dryRun, shared }, work);
}

/** The one rename that changes what a profile is. The caller holds the lock. */
export function pointAt(profile: Profile, number: number): void {
  replaceSymlink(profile, basename(generationLink(profile, number)), { durable: true });
}
