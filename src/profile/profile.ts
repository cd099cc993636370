// Where profiles are, and how a name that the user gives leads to one.
import { lstatSync, readlinkSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Context } from "../system/context.ts";
import { errnoOf, FirnError } from "../system/errors.ts";
import { replaceSymlink } from "../system/files/atomic-files.ts";
import { placesAfterMove } from "../system/files/moved-paths.ts";

declare const profile: unique symbol;

/** The absolute path of the symlink that points to a current generation. It need not exist yet. */
export type Profile = string & { readonly [profile]: true };

type ProfileContext = Pick<Context, "directories" | "cwd">;

const maxPointers = 16;

/** The link that PATH names. It points to the active profile. */
export function activeLink({ directories }: Pick<Context, "directories">): string {
  return join(directories.state, "firn/profile");
}

/** The folder of the profiles that are known by a name. */
export function namedProfilesFolder({ directories }: Pick<Context, "directories">): string {
  return join(directories.state, "firn/profiles");
}

export function activeProfile(context: ProfileContext): Profile {
  const link = activeLink(context);
  return exists(link)
    ? profileBehind(link, context)
    : profileAt(join(namedProfilesFolder(context), "default"));
}

/** The profile that a link in the home folder points to, even if it names the place that this folder came from. */
export function profileBehind(link: string, { directories }: Pick<Context, "directories">): Profile {
  const profile = profileAt(link);
  const folders = [directories.home, directories.state];
  const isGone = !exists(dirname(profile));
  if (!isGone && folders.some((folder) => profile.startsWith(`${folder}/`))) return profile;
  const found = placesAfterMove(profile, folders).find((place) => {
    const generation = basename(readLink(place) ?? "");
    if (numberOfLink(place, generation) === undefined) return false;
    // A copy from a backup has the times of its original.
    return (
      isGone || secondOf(join(dirname(place), generation)) === secondOf(join(dirname(profile), generation))
    );
  });
  return (found ?? profile) as Profile;
}

/** Points such a link at where its profile is now. */
export function mendPointer(link: string, context: Pick<Context, "directories">): void {
  if (readLink(link) === undefined) return;
  const profile = profileBehind(link, context);
  if (profile !== profileAt(link)) replaceSymlink(link, profile);
}

function secondOf(link: string): number {
  return Math.floor((lstatSync(link, { throwIfNoEntry: false })?.mtimeMs ?? NaN) / 1000);
}

/** The profile of `--profile`: a path, or the name of a profile that exists. Without it, the active one. */
export function findProfile(given: string | undefined, context: ProfileContext): Profile {
  if (given === undefined) return activeProfile(context);
  const named = profileNamed(given, context);
  const isKnown = exists(named) || named === activeProfile(context);
  return isKnown ? named : profileAt(resolve(context.cwd, given));
}

/** A word without a slash is the name of a profile, unless the working directory has a link of that name. */
export function profileNamed(given: string, context: ProfileContext): Profile {
  if (given === "") throw new FirnError("usage", "the name of a profile cannot be empty");
  const local = resolve(context.cwd, given);
  if (local === activeLink(context)) return activeProfile(context);
  const isPath = /\/|^\.\.?$/.test(given) || readLink(local) !== undefined;
  return profileAt(isPath ? local : join(namedProfilesFolder(context), given));
}

/** Follows links such as ~/.nix-profile, which only point to a profile. */
export function profileAt(path: string): Profile {
  for (let hops = 0; hops < maxPointers; hops++) {
    const target = readLink(path);
    if (target === undefined && exists(path)) {
      throw new FirnError("invalid-profile", `'${path}' is not a profile: it is not a symbolic link`, {
        hint: "name a profile, or a path that does not exist yet",
      });
    }
    if (target === undefined || numberOfLink(path, basename(target)) !== undefined) return path as Profile;
    const next = resolve(dirname(path), target);
    if (/\/[0-9a-z]{32}-[^/]*$/.test(next)) return path as Profile;
    path = next;
  }
  throw new FirnError("invalid-profile", `'${path}' is not a profile: its links form a loop`);
}

const generationName = /^(.*)-(\d+)-link$/s;

/** The number in a file name of the form `NAME-N-link`. */
export function numberOfLink(profilePath: string, fileName: string): number | undefined {
  const [, name, number] = generationName.exec(fileName) ?? [];
  return name === basename(profilePath) ? Number(number) : undefined;
}

/** The profile that a link belongs to, if it is a generation's. */
export function profileOfLink(link: string): Profile | undefined {
  return generationName.exec(link)?.[1] as Profile | undefined;
}

/** Whether a generation's tree was merged from installed packages, and is not a package itself. */
export function isProfileTree(tree: string): boolean {
  return /^\w{32}-(profile|profile-view|user-environment)$/.test(basename(tree));
}

/** Undefined if there is no such file, or it is not a symlink. */
export function readLink(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch (error) {
    if (["ENOENT", "ENOTDIR", "EINVAL"].includes(errnoOf(error) ?? "")) return undefined;
    throw error;
  }
}

/** True for a dangling link too. */
export function exists(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}
