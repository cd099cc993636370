import { dirname } from "node:path";
import { replaceSymlink } from "../system/files/atomic-files.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { didYouMean } from "../system/text/suggestions.ts";
import { listFolder } from "./generations/generations.ts";
import {
  activeLink,
  activeProfile,
  exists,
  namedProfilesFolder,
  type Profile,
  profileAt,
  profileNamed,
} from "./profile.ts";

export interface SwitchOptions {
  /** Allow a profile that does not exist yet. */
  readonly create?: boolean;
  readonly dryRun?: boolean;
}

/** Makes a profile, given by name or path, the one that commands change and that PATH leads to. */
export function switchProfile(
  given: string,
  context: Context,
  { create, dryRun }: SwitchOptions = {},
): { profile: Profile; previous: Profile } {
  const [profile, previous, link] = [
    profileNamed(given, context),
    activeProfile(context),
    activeLink(context),
  ];
  if (!exists(profile) && !create && given !== "default") {
    throw new FirnError("file-not-found", `there is no profile '${profile}'`, {
      hint:
        didYouMean(given, profileNames(context)) ??
        "start an empty one with --create, or a copy with 'firn env clone'",
    });
  }
  if (previous === link && profile !== link) {
    throw new FirnError("file-exists", `'${link}' is a profile of its own, which switching would overwrite`, {
      hint: "clone it under another name, and remove it",
    });
  }
  if (!dryRun && profile !== link) pointActiveLink(profile, context);
  return { profile, previous };
}

/** The names of the profiles in Firn's own folder. */
export function profileNames(context: Context): string[] {
  return listFolder(namedProfilesFolder(context)).filter((name) => !/^\.|-\d+-link$|\.lock$/.test(name));
}

/** Has the link on PATH lead to `profile` if that is the active one: at first there is none, and a move may break it. */
export function ensureActiveLink(profile: Profile, context: Context): void {
  if (profile === activeProfile(context) && profile !== profileAt(activeLink(context)))
    pointActiveLink(profile, context);
}

/** A link to a named profile is relative, so that it survives a move of the home folder. */
function pointActiveLink(profile: Profile, context: Context): void {
  const link = activeLink(context);
  const folder = `${dirname(link)}/`;
  replaceSymlink(link, profile.startsWith(folder) ? profile.slice(folder.length) : profile, {
    durable: true,
  });
}
