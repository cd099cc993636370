// Which Node a package runs on, and which npm goes with a Node.
import semver from "semver";
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { enginesOf, runsOn } from "./engines.ts";
import { pinnedNodes, pinnedNpm } from "./pinned-nodes.ts";
import { viewPackage } from "../query-registry.ts";
import { folderOf, type LockedTree, parseLockedTree } from "../tree/locked-tree.ts";
import { resolvePlatforms } from "./resolve-dependencies.ts";

/** The newest Node of firnpkgs that suits every package or at least the main one, else the newest published that does. */
export async function chooseNode(
  subject: string,
  engines: string,
  others: readonly string[],
  context: Context,
): Promise<LockedTree> {
  const pinned = pinnedNodes();
  const suiting = pinned.filter((node) => runsOn(engines, node));
  const chosen = suiting.find((node) => others.every((range) => runsOn(range, node))) ?? suiting[0];
  return (
    chosen ??
    resolvePlatforms(pinned[0]!, engines, `Node ${engines}`, context).catch((error: unknown) => {
      if (!hasCode(error, "package-not-found")) throw error;
      throw new FirnError("unsupported", `${subject} needs Node ${engines}, and npm has no such Node`, {
        hint: "choose another version of the package, as in npm:NAME@VERSION",
      });
    })
  );
}

/** The npm of firnpkgs, or else the newest that runs on this Node. */
export async function npmFor(node: LockedTree, context: Context): Promise<LockedTree | undefined> {
  const pinned = pinnedNpm();
  if (runsOn(pinned.engines, node)) return pinned.packages;
  // It bundles its dependencies, so there is nothing more to resolve.
  const published = await viewPackage("npm@>=2", ["version", "engines", "dist.integrity"], context);
  const [newest] = published
    .filter((npm) => npm["dist.integrity"] && runsOn(enginesOf(npm), node))
    .sort((a, b) => semver.rcompare(String(a.version), String(b.version)));
  return (
    newest &&
    parseLockedTree(
      { [folderOf("npm")]: { version: newest.version, integrity: newest["dist.integrity"] } },
      "npm",
    )
  );
}
