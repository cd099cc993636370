import { replaceSymlink } from "../system/files/atomic-files.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { didYouMean } from "../system/text/suggestions.ts";
import { listFolder } from "./generations.ts";
import { activeLink, activeProfile, exists, namedProfilesFolder, profileNamed } from "./profile.ts";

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
): { profile: string; previous: string } {
  const [profile, previous, link] = [
    profileNamed(given, context),
    activeProfile(context),
    activeLink(context),
  ];
  if (!exists(profile) && !create && given !== "default") {
    const names = listFolder(namedProfilesFolder(context)).filter((name) => !/^\.|-\d+-link$/.test(name));
    throw new FirnError("file-not-found", `there is no profile '${profile}'`, {
      hint: didYouMean(given, names) ?? "start an empty one with --create, or a copy with 'firn env clone'",
    });
  }
  if (previous === link && profile !== link) {
    throw new FirnError("file-exists", `'${link}' is a profile of its own, which switching would overwrite`, {
      hint: "clone it under another name, and remove it",
    });
  }
  if (!dryRun && profile !== link) replaceSymlink(link, profile, { durable: true });
  return { profile, previous };
}
