// What stands between a program that was just installed and the user who types its name.
import { activationAdvice } from "../../profile/login-shell.ts";
import { isOnPath } from "../../profile/activation-shell-code.ts";
import type { ProfileChange } from "../../profile/generations/make-generation.ts";
import { listFolder } from "../../profile/generations/generations.ts";
import { hidingPrograms } from "../../profile/hidden-programs.ts";
import { activeLink, activeProfile, type Profile } from "../../profile/profile.ts";
import { readManifest } from "../../profile/manifest/read.ts";
import { resolveLinks, toPhysical } from "../../store/rootless/private-root.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { shellWord } from "../../system/text/shell-quoting.ts";
import { listOf } from "../../system/text/suggestions.ts";

const mostNamed = 5;

export async function adviseOnPath(
  profile: Profile,
  { previous, changes, dryRun }: ProfileChange,
  store: Store,
  context: Context,
): Promise<void> {
  const { env, events } = context;
  if (dryRun || changes.length === 0) return;
  if (isOnPath(profile, env)) {
    const manifest = await readManifest(profile, () => store);
    const paths = changes.flatMap(({ name }) => manifest.get(name)?.storePaths ?? []);
    const folders = paths.flatMap((path) => resolveLinks(store, `${path}/bin/`) ?? []);
    const names = new Set(folders.flatMap((folder) => listFolder(toPhysical(store, folder))));
    const hiding = hidingPrograms(profile, [...names], env).slice(0, mostNamed);
    if (hiding.length === 0) return;
    events.warn(
      `what was installed is hidden by ${listOf(hiding)}, earlier on PATH`,
      "activate the profile last in your shell's start-up file, or remove the other",
    );
  } else if (previous === null) {
    const isActive = profile === activeProfile(context);
    events.notice(
      `${isActive ? activeLink(context) : profile}/bin is not on your PATH`,
      activationAdvice(env, isActive ? "" : ` --profile ${shellWord(profile)}`),
    );
  }
}
