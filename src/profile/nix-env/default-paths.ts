// Where Nix keeps a user's profiles and expressions.
import { dirname, join, resolve } from "node:path";
import { replaceSymlink } from "../../system/files/atomic-files.ts";
import { makeFolder } from "../../system/files/make-folder.ts";
import type { Context } from "../../system/context.ts";
import { exists, mendPointer, type Profile, profileAt, profileBehind } from "../profile.ts";

/** ~/.nix-profile, or its place among the XDG folders. */
export function classicLink(context: Context): string {
  return userFile("profile", context);
}

/** ~/.nix-defexpr: what nix-env installs from, unless given a file. */
export function defaultExpression(context: Context): string {
  return userFile("defexpr", context);
}

/** ~/.nix-channels: the channels that the user has subscribed to. */
export function channelListFile(context: Context): string {
  return userFile("channels", context);
}

function userFile(name: string, { settings, directories }: Context): string {
  return settings["use-xdg-base-directories"]
    ? join(directories.state, "nix", name)
    : join(directories.home, `.nix-${name}`);
}

/** `stateDirectory` is that of the store. */
export function classicProfilesFolder(stateDirectory: string, { directories }: Context): string {
  return isRoot() ? join(stateDirectory, rootProfiles) : join(directories.state, "nix/profiles");
}

const rootProfiles = "profiles/per-user/root";

function isRoot(): boolean {
  return process.geteuid?.() === 0;
}

export function channelsProfile(stateDirectory: string, context: Context): Profile {
  return profileAt(join(classicProfilesFolder(stateDirectory, context), "channels"));
}

/** Gives a new user a ~/.nix-defexpr with their own channels and those of root, which need not exist yet. */
export function linkChannels(stateDirectory: string, context: Context): void {
  const folder = defaultExpression(context);
  if (exists(folder)) return;
  try {
    replaceSymlink(join(folder, "channels"), channelsProfile(stateDirectory, context));
    if (!isRoot())
      replaceSymlink(join(folder, "channels_root"), join(stateDirectory, rootProfiles, "channels"));
  } catch {
    // A command that takes its packages from elsewhere must work with a read-only HOME.
  }
}

/** The profile that nix-env works on. Like Nix, this makes ~/.nix-profile if it is missing, but not in a dry run. */
export async function findClassicProfile(
  given: string | undefined,
  context: Context,
  { stateDirectory, dryRun }: { readonly stateDirectory: () => Promise<string>; readonly dryRun: boolean },
): Promise<Profile> {
  const named = given ?? context.env.NIX_PROFILE;
  if (named) return profileAt(resolve(context.cwd, named));
  const link = classicLink(context);
  if (!dryRun) mendPointer(link, context);
  if (exists(link)) return profileBehind(link, context);
  const profile = join(classicProfilesFolder(await stateDirectory(), context), "profile");
  if (!dryRun) {
    // Other tools, such as home-manager, run nix-env to have this folder made.
    makeFolder(dirname(profile));
    replaceSymlink(link, profile);
  }
  return profileAt(profile);
}
