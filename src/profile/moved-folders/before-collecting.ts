// What a collection must know of profiles that are not where they were.
import { join } from "node:path";
import { forgetLink } from "../../store/collector/add-root.ts";
import { missingHolder } from "../../store/collector/link-locator.ts";
import { findStrayLinks } from "../../store/collector/stray-links.ts";
import { openStore } from "../../store/open.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { toFirnError } from "../../system/errors.ts";
import { mendLinks } from "./repair-links.ts";
import { type Profile, namedProfilesFolder } from "../profile.ts";
import { profileNames } from "../switch-profile.ts";

/** Makes roots of the links that have moved. Firn's collector would find those itself, but a daemon's would not. */
export async function mendBeforeCollecting(context: Context): Promise<void> {
  // What mending touches is a temporary root until its store is closed.
  const store = await openStore(undefined, context);
  try {
    const named = profileNames(context).map((name) => join(namedProfilesFolder(context), name) as Profile);
    await mendLinks(store, named, context);
  } catch (error) {
    if (!store.direct || context.signal.aborted) throw error;
    context.events.warn(`cannot mend the links that have moved: ${toFirnError(error).message}`);
  } finally {
    await store.close();
  }
}

/** Takes the links that are missing for deleted. Gives their holders, which a dry run leaves in place. */
export function forgetMissingLinks(store: Store, context: Context, dryRun: boolean): string[] {
  const missing = store.direct ? findStrayLinks(store, context).filter(({ movedTo }) => !movedTo) : [];
  if (!dryRun) for (const { link } of missing) forgetLink(store, link);
  return missing.map(({ link }) => missingHolder(link));
}
