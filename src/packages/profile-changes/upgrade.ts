import { samePaths } from "../../profile/manifest/compare.ts";
import {
  changeProfile,
  type CommitOptions,
  type ProfileChange,
} from "../../profile/generations/make-generation.ts";
import type { Element } from "../../profile/manifest/manifest.ts";
import type { Profile } from "../../profile/profile.ts";
import { readManifest } from "../../profile/manifest/read.ts";
import { type Selection, selectNames } from "../../profile/select-packages.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import type { Installable } from "../installables/installable.ts";
import type { Workspace } from "../workspace.ts";
import { buildCandidates } from "./package-to-install.ts";
import { type Sources, withSources } from "./reopen-sources.ts";
import { joinProfile, type Replacement, withReplacements } from "./dependent-tools.ts";

export type Upgraded = ProfileChange & {
  /** With the `keep-going` setting, the packages that stayed as they were because of an error. */
  readonly failures: readonly { readonly name: string; readonly code: string; readonly message: string }[];
};

/** Follows each selected package's source to what it offers now. All upgrades are one generation. */
export async function upgradePackages(
  workspace: Workspace,
  profile: Profile,
  selection: Selection,
  options: CommitOptions = {},
): Promise<Upgraded> {
  const { store, context } = workspace;
  const manifest = await readManifest(profile, () => store);
  const attempts = new Attempts(context);
  const { found, joined } = await withSources(workspace, "latest", async (sources) => {
    const latest: Latest[] = [];
    for (const name of selectNames(manifest, selection, store, context.cwd))
      latest.push(
        ...(await attempts.run(name, () => findLatest(name, manifest.get(name)!, sources, context))),
      );
    const staying = new Map([...manifest].filter(([name]) => !latest.some((each) => each.name === name)));
    const joined = await joinProfile(
      latest.map(({ installable }) => installable),
      staying,
      workspace,
    );

    const found: Replacement[] = [];
    for (const [index, { name, old }] of latest.entries()) {
      const evaluate = async (): Promise<Replacement[]> => {
        const candidate = await sources.candidateOf(old.source!, joined.installables[index]!);
        return samePaths(candidate.element, old) ? [] : [{ ...candidate, name, old }];
      };
      found.push(...(await attempts.run(name, evaluate)));
    }
    return { found, joined };
  });
  const built = await build(found, workspace, attempts, options);
  const upgrades = built.filter(({ element, old }) => !samePaths(element, old));
  // They might follow a package that has stayed as it was.
  const followers = attempts.failures.length === 0 ? await joined.buildFollowers(options) : [];

  const change = await changeProfile(store, profile, context, options, (current) =>
    withReplacements(current, [...upgrades, ...followers]),
  );
  return { ...change, failures: attempts.failures };
}

interface Latest {
  readonly name: string;
  readonly old: Element;
  readonly installable: Installable;
}

async function findLatest(
  name: string,
  old: Element,
  sources: Sources,
  { events }: Context,
): Promise<Latest[]> {
  if (old.pinned) events.notice(`'${name}' is pinned, so it stays as it is`);
  else if (!old.source)
    events.warn(`'${name}' has no source to follow`, "install it from a flake, a file or npm");
  else return [{ name, old, installable: await sources.resolve(old.source) }];
  return [];
}

/** When going on after failures, each package is built by itself, which tells whose failure it is. */
async function build(
  upgrades: readonly Replacement[],
  workspace: Workspace,
  attempts: Attempts,
  options: CommitOptions,
): Promise<Replacement[]> {
  if (!workspace.context.settings["keep-going"]) return buildCandidates(upgrades, workspace, options);
  const built: Replacement[] = [];
  for (const upgrade of upgrades)
    built.push(...(await attempts.run(upgrade.name, () => buildCandidates([upgrade], workspace, options))));
  return built;
}

/** Names the package in a failure, and collects it if the work is to go on. */
class Attempts {
  readonly failures: Upgraded["failures"][number][] = [];

  constructor(private readonly context: Context) {}

  async run<T>(name: string, work: () => Promise<T[]>): Promise<T[]> {
    try {
      return await work();
    } catch (thrown) {
      const cause = toFirnError(thrown);
      const error = new FirnError(cause.code, `cannot upgrade '${name}': ${cause.message}`, cause);
      if (!this.context.settings["keep-going"] || cause.code === "interrupted") throw error;
      this.context.events.emit({ type: "error", error: error.toRecord() });
      this.failures.push({ name, code: cause.code, message: cause.message });
      return [];
    }
  }
}
