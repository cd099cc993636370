// Where Nix keeps a user's profiles and expressions.
import { join, resolve } from "node:path";
import { replaceSymlink } from "../system/files/atomic-files.ts";
import type { Context } from "../system/context.ts";
import { exists, type Profile, profileAt, profileBehind } from "./profile.ts";

/** ~/.nix-profile, or its place among the XDG folders. */
export function classicLink(context: Context): string {
  return userFile("profile", context);
}

/** ~/.nix-defexpr: what nix-env installs from, unless given a file. */
export function defaultExpression(context: Context): string {
  return userFile("defexpr", context);
}

function userFile(name: string, { settings, directories }: Context): string {
  return settings["use-xdg-base-directories"]
    ? join(directories.state, "nix", name)
    : join(directories.home, `.nix-${name}`);
}

/** `stateDirectory` is that of the store. */
export function classicProfilesFolder(stateDirectory: string, { directories }: Context): string {
  return process.geteuid?.() === 0
    ? join(stateDirectory, "profiles/per-user/root")
    : join(directories.state, "nix/profiles");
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
  if (exists(link)) {
    const profile = profileBehind(link, context);
    if (!dryRun && profile !== profileAt(link)) replaceSymlink(link, profile);
    return profile;
  }
  const profile = join(classicProfilesFolder(await stateDirectory(), context), "profile");
  if (!dryRun) replaceSymlink(link, profile);
  return profileAt(profile);
}
