// Stops a build from source that is needed only because Firn had to fall back on a store in the user's home.
import { builtinNameOf } from "../formats/derivation/kinds.ts";
import { StoreDirectory } from "../formats/store-directory.ts";
import { findBestStore } from "../store/default-store.ts";
import { knownOutputPaths } from "../store/derivations.ts";
import { DummyStore } from "../store/dummy-store.ts";
import { adviseOnHomeStore } from "../store/rootless/advice.ts";
import { withSubstituters } from "../store/with-substituters.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { Events } from "../system/events.ts";
import { showUrl } from "../system/http/urls.ts";
import { countOf } from "../system/text/sizes.ts";
import type { DerivationGraph, Node } from "./derivation-graph.ts";
import type { Plan } from "./plan.ts";
import { Relocation } from "./paths-in-other-store.ts";

/** How nixpkgs names the steps from its seed to its first compiler. */
const bootstrapName = /^bootstrap-(tools$|stage)/;

/** Throws if the plan has a bootstrap, or something that a cache has for /nix/store. */
export async function refuseNeedlessBuilds(
  plan: Plan,
  graph: DerivationGraph,
  context: Context,
): Promise<void> {
  const planned = await Promise.all(plan.build.map((drvPath) => graph.load(drvPath)));
  // A builtin only downloads or links, which takes no longer here than with a cache.
  const builds = planned.filter(({ derivation }) => builtinNameOf(derivation) === undefined);
  const objection = builds.some(({ derivation }) => bootstrapName.test(derivation.name))
    ? "starting with nixpkgs' bootstrap, which can take days"
    : await findCached(builds, graph, context);
  if (!objection) return;

  const best = await findBestStore(context);
  const message =
    `stopped before building ${countOf(builds.length, "package")} from source, ${objection}\n` +
    `  Public caches serve only '/nix/store', and your store is '${graph.store.directory.path}'.` +
    (best.fault ? `\n  That is because ${best.reason}.` : "");
  throw new FirnError("source-build-not-accepted", message, {
    hint: `${adviseOnHomeStore(best, context.env)}\n  To build from source instead, add --accept-source-builds, or 'accept-source-builds = true' to firn.conf.`,
  });
}

/** Names the last of the builds that a cache could have served. */
async function findCached(
  builds: readonly Node[],
  graph: DerivationGraph,
  context: Context,
): Promise<string | undefined> {
  const directory = new StoreDirectory();
  const relocation = new Relocation(graph.derivations, directory);
  // The planner has given these caches up for this store, and has said what is wrong with them.
  const silent = { ...context, events: new Events() };
  return withSubstituters(new DummyStore(directory), silent, async (substituters) => {
    const candidates = builds.filter(({ options }) => options.allowSubstitutes);
    if (candidates.length === 0 || (await substituters.sources()).length === 0) return undefined;
    const findings = await Promise.all(
      candidates.map(async ({ drvPath }) => {
        const derivation = await relocation.derivation(drvPath);
        const paths = [...knownOutputPaths(derivation).values()];
        const found = (await Promise.all(paths.map((path) => substituters.find(path)))).find(Boolean);
        return found && `although '${showUrl(found.source.store.uri)}' has '${derivation.name}'`;
      }),
    );
    return findings.findLast(Boolean);
  });
}
