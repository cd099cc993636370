import { dirname, join } from "node:path";
import type { MovedProfiles } from "../../../packages/profile-changes/move-to-store.ts";
import {
  type BestStore,
  chooseStore,
  findBestStore,
  keepChoice,
  type StoreChoice,
} from "../../../store/default-store.ts";
import { adviseOnHomeStore } from "../../../store/rootless/advice.ts";
import type { Context } from "../../../system/context.ts";
import { FirnError } from "../../../system/errors.ts";
import { shellWord } from "../../../system/text/shell-quoting.ts";
import { defineCommand } from "../../command.ts";
import { withStore } from "../../dispatch/invocation.ts";
import { evaluationFlags, openWorkspace } from "../../options/evaluation.ts";
import { commitOptionsOf, dryRunFlags } from "../../options/profile.ts";

export default defineCommand({
  summary: "Move your profiles to the best store that this machine offers",
  description:
    "Firn keeps to the store that it first chose. Run this once the machine offers a better one: when /nix has been made, user namespaces have been allowed, or a Nix daemon has been installed.\n\nEach profile gets a new generation with the same packages, and from then on Firn uses the new store. If a package cannot be had there, no profile changes. The old store stays until you delete it, and with it the earlier generations.",
  flags: {
    ...dryRunFlags,
    include: evaluationFlags.include,
    impure: evaluationFlags.impure,
  },
  json: "{from, to, dryRun, moved: [{profile, generation}], left: [profile]}; from and to are store URIs",
  examples: [{ description: "See what would be downloaded and built", command: "firn store move --dry-run" }],
  async run(invocation) {
    const { context, resources, output } = invocation;
    const [current, best] = [await chooseStore(context), await findBestStore(context)];
    checkMove(current, best, context);
    const options = commitOptionsOf(invocation);
    const workspace = await openWorkspace(withStore(invocation, best.uri), { pure: true });
    const { moveProfiles } = await import("../../../packages/profile-changes/move-to-store.ts");
    const profiles = await moveProfiles(await resources.store(), workspace, options);
    if (!options.dryRun) keepChoice(best, context);

    output.result({ from: current.uri, to: best.uri, dryRun: options.dryRun, ...profiles }, () => [
      ...profileLines(profiles),
      `${options.dryRun ? "dry run: Firn would use" : "Firn now uses"} the store '${best.uri}', because ${best.reason}`,
      ...(options.dryRun || current.kind === best.kind ? [] : cleanUpLines(current)),
    ]);
  },
});

function checkMove(current: StoreChoice, best: BestStore, { env }: Context): void {
  if (current.kind === "configured") {
    throw new FirnError("usage", `Firn did not choose this store: ${current.reason}`, {
      hint: "take that away, or use 'firn env export' here and 'firn env apply' with the other store",
    });
  }
  if (current.kind === "home" && best.kind === "home") {
    throw new FirnError("sandbox-unavailable", `there is no better store, because ${best.reason}`, {
      hint: adviseOnHomeStore(best, env),
    });
  }
}

function profileLines({ moved, left }: MovedProfiles): string[] {
  return [
    ...moved.map(({ profile, generation }) =>
      generation === null ? `would move '${profile}'` : `moved '${profile}', now at generation ${generation}`,
    ),
    ...left.map(
      (profile) => `'${profile}' stays in the old store: it does not record where its packages came from`,
    ),
  ];
}

function cleanUpLines({ kind, rememberedIn = "" }: StoreChoice): string[] {
  const names = kind === "home" ? ["store", "var"] : kind === "private-root" ? ["root"] : [];
  const folders = names.map((name) => shellWord(join(dirname(rememberedIn), name))).join(" ");
  if (folders === "") return [];
  return [
    "the old store keeps earlier generations, result links and any profile that stays; once you need none, delete it:",
    `  chmod -R u+w ${folders} && rm -rf ${folders}`,
  ];
}
