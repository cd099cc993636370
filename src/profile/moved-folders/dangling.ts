import { existsSync } from "node:fs";
import type { Context } from "../../system/context.ts";
import { toFirnError } from "../../system/errors.ts";
import { activeLink, exists, type Profile } from "../profile.ts";
import type { StoreOpener } from "../manifest/read.ts";

/**
 * Mends a profile that leads nowhere, as after the home folder has moved. This is for the commands that
 * need no store otherwise: it costs them a look at two links, and never fails.
 */
export async function mendIfDangling(
  profile: Profile,
  openStore: StoreOpener,
  context: Context,
): Promise<void> {
  if (![profile, activeLink(context)].some((link) => !existsSync(link) && exists(link)) || !exists(profile))
    return;
  try {
    await (await import("./repair-links.ts")).mendLinks(await openStore(), [profile], context);
  } catch (error) {
    context.signal.throwIfAborted();
    context.events.warn(`cannot mend the links of '${profile}': ${toFirnError(error).message}`);
  }
}
