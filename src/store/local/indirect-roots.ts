// An indirect root is a symlink in gcroots/auto to a user's link. Any collector deletes one that dangles.
import { renameSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { replaceSymlink, syncPath, uniqueSuffix } from "../../system/files/atomic-files.ts";
import { errnoOf, toFirnError } from "../../system/errors.ts";
import { indirectRootOf } from "../collector/root-files.ts";
import type { LocalState } from "./move-into-place.ts";
import { makeFolder } from "../../system/files/make-folder.ts";

/** Has `create` make the link, so that neither a crash nor a collector leaves it without a root. */
export async function addIndirectRoot(
  { layout, context }: LocalState,
  link: string,
  create: () => Promise<void>,
): Promise<void> {
  const root = indirectRootOf(link, layout.state);
  // The root itself must not come early: a collector that saw it dangle could delete it at any later time.
  const standIn = `${root}-${uniqueSuffix()}`;
  try {
    makeFolder(dirname(root), { shared: true });
    symlinkSync(link, standIn);
  } catch (error) {
    throw toFirnError(error, `write to '${dirname(root)}'`);
  }
  // After a failure the stand-in stays, for as long as there is a link.
  await create();
  try {
    // This takes no space, so a full disk cannot fail a command whose link is made.
    renameSync(standIn, root);
  } catch (error) {
    if (errnoOf(error) !== "ENOENT") throw error;
    replaceSymlink(root, link);
  }
  if (context.settings["fsync-metadata"]) syncPath(dirname(root));
}
