import type { StorePath } from "../../formats/store-path.ts";
import type { Store } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { recordedCommand } from "./profile.ts";

/** What `--profile` does for a command whose result is a store path: it makes that a new generation. */
export async function pointProfile(
  given: string,
  [path, ...others]: readonly StorePath[],
  store: Store,
  invocation: Invocation,
): Promise<void> {
  if (path === undefined || others.length > 0) {
    throw new FirnError("usage", "--profile needs exactly one store path to point at");
  }
  const { setProfile } = await import("../../profile/generations/make-generation.ts");
  const { findProfile } = await import("../../profile/profile.ts");
  const { context } = invocation;
  await setProfile(store, findProfile(given, context), path, context, {
    command: recordedCommand(invocation),
  });
}
