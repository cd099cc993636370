import { activeProfile } from "../../profile/profile.ts";
import { readManifest } from "../../profile/manifest/read.ts";
import { FirnError } from "../../system/errors.ts";
import type { Workspace } from "../workspace.ts";

/** The version of each package in the active profile, by name. A damaged profile must not spoil a search. */
export async function installedVersions({ store, context }: Workspace): Promise<Map<string, string>> {
  try {
    const manifest = await readManifest(activeProfile(context), () => store);
    return new Map([...manifest].map(([name, { version }]) => [name, version]));
  } catch (error) {
    if (!(error instanceof FirnError)) throw error;
    context.events.warn(`cannot tell which packages are installed: ${error.message}`);
    return new Map();
  }
}
