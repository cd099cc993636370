// The changes that nix-env makes to a profile.
import type { DerivedPath } from "../../formats/derived-path.ts";
import { compareVersions, splitPackageName } from "../../formats/package-name.ts";
import { changeClassicProfile } from "../../profile/nix-env/change.ts";
import { type ClassicElement, priorityOf } from "../../profile/nix-env/manifest.ts";
import { type CommitOptions, setProfile } from "../../profile/generations/make-generation.ts";
import type { Profile } from "../../profile/profile.ts";
import { readClassicManifest } from "../../profile/manifest/read.ts";
import { FirnError } from "../../system/errors.ts";
import { announcePaths, realisePaths } from "../installables/build.ts";
import type { Workspace } from "../workspace.ts";
import type { AvailablePackages } from "./available-packages.ts";
import { elementOf, type NixEnvPackage } from "./package.ts";
import { compareRanks, matching, rank, type Ranked, selectAll } from "./selectors.ts";

export interface ClassicOptions extends CommitOptions {
  /** Take only packages that need no build. */
  readonly prebuiltOnly?: boolean;
}

export interface ClassicInstall {
  readonly priority?: number;
  /** Keep other versions of the new packages. */
  readonly preserveInstalled?: boolean;
  readonly removeAll?: boolean;
}

/** The versions that an upgrade accepts, by how the installed one compares with them. */
const upgradeRules = { lt: [-1], leq: [-1, 0], eq: [0], always: [-1, 0, 1] };
export type UpgradeRule = keyof typeof upgradeRules;

export class NixEnvProfile {
  private readonly workspace: Workspace;

  constructor(
    private readonly available: AvailablePackages,
    private readonly profile: Profile,
    private readonly options: ClassicOptions = {},
  ) {
    this.workspace = available.workspace;
  }

  async install(
    words: readonly string[],
    { priority, preserveInstalled, removeAll }: ClassicInstall = {},
  ): Promise<void> {
    const packages = await this.usable(await this.available.find(words, { best: true }));
    for (const { name } of packages) this.say(`installing '${name}'`);
    const built = await this.build(packages);
    const added =
      priority === undefined
        ? built
        : built.map((element) => withFlag(element, "priority", String(priority)));
    const names = new Set(added.map(pnameOf));
    await this.change((installed) => {
      const replaced = installed.filter(
        (old) => !preserveInstalled && names.has(pnameOf(old)) && !isKept(old),
      );
      for (const { name } of replaced) this.say(`replacing old '${name}'`);
      return removeAll ? added : [...added, ...installed.filter((old) => !replaced.includes(old))];
    });
  }

  async upgrade(words: readonly string[], rule: UpgradeRule): Promise<void> {
    const packages = await this.available.find(words, { best: false });
    const replacements = new Map<string, NixEnvPackage>();
    for (const old of await readClassicManifest(this.profile, () => this.workspace.store)) {
      const best = isKept(old) ? undefined : await this.bestUpgrade(old, packages, rule);
      if (!best || (await elementOf(best.pkg, this.workspace.store)).element.outPath === old.outPath)
        continue;
      const isOlder = compareVersions(best.version, splitPackageName(old.name).version) < 0;
      this.say(`${isOlder ? "downgrading" : "upgrading"} '${old.name}' to '${best.pkg.name}'`);
      replacements.set(old.outPath, best.pkg);
    }
    const built = await this.build([...replacements.values()]);
    const replaced = [...replacements.keys()];
    await this.change((installed) => installed.map((old) => built[replaced.indexOf(old.outPath)] ?? old));
  }

  uninstall(words: readonly string[]): Promise<void> {
    const { store, context } = this.workspace;
    return this.change((installed) =>
      words.reduce((remaining, word) => {
        const path = word.includes("/") ? store.directory.print(this.available.storePathOf(word)) : undefined;
        const matches = path
          ? remaining.filter(({ outPath }) => outPath === path)
          : matching(remaining, word);
        if (matches.length === 0) context.events.warn(`selector '${word}' matched no installed derivations`);
        for (const { name } of matches) this.say(`uninstalling '${name}'`);
        return remaining.filter((element) => !matches.includes(element));
      }, installed),
    );
  }

  /** Sets an attribute of `meta`, such as `priority`, `active` or `keep`. */
  setFlag(flag: string, value: string, selectors: readonly string[]): Promise<void> {
    return this.change((installed) => {
      const matches = selectors.length > 0 ? selectAll(installed, selectors) : [];
      for (const { name } of matches) this.say(`setting flag on '${name}'`);
      return installed.map((element) =>
        matches.includes(element) ? withFlag(element, flag, value) : element,
      );
    });
  }

  /** Makes one package itself the generation. */
  async set(words: readonly string[]): Promise<void> {
    const { store, context } = this.workspace;
    const packages = await this.available.find(words, { best: true });
    if (packages.length !== 1)
      throw new FirnError("usage", `--set needs exactly one package, and got ${packages.length}`);
    const { element, targets } = await elementOf(packages[0]!, store);
    await this.realise(
      targets.map((target) => (target.kind === "built" ? { ...target, outputs: "all" } : target)),
    );
    if (!this.options.dryRun)
      await setProfile(store, this.profile, store.directory.parse(element.outPath), context, this.options);
  }

  /** An upgrade never lowers a package's priority. */
  private async bestUpgrade(
    old: ClassicElement,
    packages: readonly NixEnvPackage[],
    rule: UpgradeRule,
  ): Promise<Ranked | undefined> {
    const { name, version } = splitPackageName(old.name);
    const fitting = packages.filter(
      (pkg) =>
        pnameOf(pkg) === name &&
        upgradeRules[rule].includes(compareVersions(version, splitPackageName(pkg.name).version)),
    );
    const ranked = await Promise.all(
      (await this.usable(fitting)).map((pkg) => rank(pkg, this.workspace.context)),
    );
    return ranked
      .filter(({ priority }) => priority <= priorityOf(old, 0))
      .sort((a, b) => compareRanks(b, a))[0];
  }

  private async usable(packages: NixEnvPackage[]): Promise<NixEnvPackage[]> {
    return this.options.prebuiltOnly ? this.available.prebuilt(packages) : packages;
  }

  private async build(packages: readonly NixEnvPackage[]): Promise<ClassicElement[]> {
    const planned = await Promise.all(packages.map((pkg) => elementOf(pkg, this.workspace.store)));
    await this.realise(planned.flatMap(({ targets }) => targets));
    return planned.map(({ element }) => element);
  }

  private async realise(targets: readonly DerivedPath[]): Promise<void> {
    await (this.options.dryRun ? announcePaths : realisePaths)(targets, this.workspace);
  }

  private change(edit: (installed: readonly ClassicElement[]) => readonly ClassicElement[]): Promise<void> {
    return changeClassicProfile(
      this.workspace.store,
      this.profile,
      this.workspace.context,
      this.options,
      edit,
    );
  }

  private say(text: string): void {
    this.workspace.context.events.notice(text);
  }
}

function pnameOf({ name }: { readonly name: string }): string {
  return splitPackageName(name).name;
}

function isKept({ meta }: ClassicElement): boolean {
  return String(meta.keep) === "true";
}

function withFlag(element: ClassicElement, flag: string, value: string): ClassicElement {
  return { ...element, meta: { ...element.meta, [flag]: value } };
}
