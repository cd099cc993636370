// Links name absolute paths. After a profile, the store or the whole home folder has moved, they are made anew.
import { existsSync, lutimesSync } from "node:fs";
import { basename, join } from "node:path";
import type { StorePath } from "../../formats/store-path.ts";
import { addPermanentRoot, adoptLink, forgetLink } from "../../store/collector/add-root.ts";
import { LinkLocator, type NamedObject } from "../../store/collector/link-locator.ts";
import { findStrayLinks, followMove, type StrayLink } from "../../store/collector/stray-links.ts";
import { hasPrivateRoot } from "../../store/rootless/private-root.ts";
import { physicalPath, requireCapability, type Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { hasCode } from "../../system/errors.ts";
import { classicLink, defaultExpression } from "../nix-env/default-paths.ts";
import { type Generation, listGenerations, withProfileLock } from "../generations/generations.ts";
import { exists, isProfileTree, mendPointer, type Profile, profileOfLink } from "../profile.ts";
import { readRecordOf, writeRecord } from "../generations/records.ts";
import { ensureActiveLink } from "../switch-profile.ts";

/** Mends a profile if it has moved, and with it whatever else has. The caller holds no profile's lock. */
export async function mendProfile(store: Store, profile: Profile, context: Context): Promise<void> {
  const mender = store.files && new Mender(store, context);
  if (mender?.isNeededFor(profile)) await mender.mendAll([profile]);
}

/** Mends the profiles, and every link that has moved along with the store or the home folder. */
export async function mendLinks(store: Store, profiles: readonly Profile[], context: Context): Promise<void> {
  if (store.files) await new Mender(store, context).mendAll(profiles);
}

class Mender {
  private readonly locator: LinkLocator;

  constructor(
    private readonly store: Store,
    private readonly context: Context,
  ) {
    this.locator = new LinkLocator(store.directory, requireCapability(store, "files"), context);
  }

  isNeededFor(profile: Profile): boolean {
    return listGenerations(profile).some((generation) => {
      const object = this.objectOf(generation);
      return object && (this.dangles(profile, generation, object) || !this.isSecured(generation));
    });
  }

  /** Each link is a root in its new place before its old place is forgotten. */
  async mendAll(given: readonly Profile[]): Promise<void> {
    const strays = findStrayLinks(this.store, this.context);
    const moved = new Map(strays.flatMap((stray) => (stray.movedTo ? [[stray.movedTo, stray]] : [])));
    const profiles = new Set(given);
    for (const [link, stray] of moved) {
      const profile = profileOfLink(link);
      if (profile) profiles.add(profile);
      else if (await this.hold(stray.path)) await followMove(this.store, link, stray);
    }
    const generations: Generation[] = [];
    for (const profile of profiles) {
      generations.push(...listGenerations(profile));
      if (this.isNeededFor(profile))
        await withProfileLock(profile, this.context, {}, () => this.mendGenerations(profile, moved));
      if (exists(profile)) ensureActiveLink(profile, this.context);
    }
    const pointers = [classicLink(this.context), join(defaultExpression(this.context), "channels")];
    if (moved.size > 0) for (const link of pointers) mendPointer(link, this.context);
    for (const stray of strays) {
      if (stray.movedTo || generations.some((generation) => this.isBack(stray, generation)))
        forgetLink(this.store, stray.link);
    }
  }

  private async mendGenerations(profile: Profile, moved: ReadonlyMap<string, StrayLink>): Promise<void> {
    for (const generation of listGenerations(profile)) {
      const { link, tree } = generation;
      const object = this.objectOf(generation);
      if (!object || !(await this.hold(object.path))) continue;
      // A copy of a home folder still leads into the store that it was copied from.
      const isStale = object.store === "other" ? moved.has(link) : this.dangles(profile, generation, object);
      const linked = isStale && (await this.newTargetOf(generation));
      if (linked) await this.relink(profile, generation, linked);
      else if ((isStale || object.store === "here") && !this.isSecured(generation))
        await adoptLink(this.store, object.path, link, { outlastsFolder: isProfileTree(tree) });
    }
  }

  /** A view names the store's place too, so it is made again. One that cannot be must not block the profile. */
  private async newTargetOf({ link, tree }: Generation): Promise<StorePath | undefined> {
    const { store, context } = this;
    const { path } = this.locator.objectAt(tree)!;
    try {
      return hasPrivateRoot(store)
        ? await (await import("../rootless-view.ts")).addHostView(store, path, context)
        : path;
    } catch (error) {
      if (!hasCode(error, "sandbox-unavailable")) throw error;
      context.events.warn(`the programs of '${link}' cannot start: ${error.message}`, error.hint);
      return undefined;
    }
  }

  private async relink(profile: Profile, generation: Generation, linked: StorePath): Promise<void> {
    const { store } = this;
    const { number, link, target, tree, time } = generation;
    const record = readRecordOf(profile, number, target);
    if (record) {
      const places = { target: physicalPath(store, linked), formerTarget: target };
      writeRecord(profile, number, {
        ...record,
        ...places,
        tree: join(store.directory.path, basename(tree)),
      });
    }
    await addPermanentRoot(store, linked, link, { physical: true, outlastsFolder: isProfileTree(tree) });
    lutimesSync(link, time / 1000, time / 1000);
  }

  /** Nix and the first release make a root that lasts only while the profile's folder stays in its place. */
  private isSecured({ link, tree }: Generation): boolean {
    const shouldOutlast = this.store.direct && isProfileTree(tree);
    return this.locator.isRoot(link) && (!shouldOutlast || this.locator.outlastsFolder(link));
  }

  /** Undefined for a generation that this store does not have. */
  private objectOf({ link, target }: Generation): NamedObject | undefined {
    const { store } = this;
    // It leads into the machine's own store, whose paths a private root only shares.
    if (hasPrivateRoot(store) && store.directory.contains(target) && existsSync(link)) return undefined;
    const object = this.locator.objectAt(target);
    return object && existsSync(physicalPath(store, object.path)) ? object : undefined;
  }

  /** A link by the store's own name dangles with any private root, and is left so, unless Firn's store became one. */
  private dangles(profile: Profile, { number, link, target }: Generation, object: NamedObject): boolean {
    if (object.store === "vanished") return true;
    const { linkedDirectory, physicalDirectory } = requireCapability(this.store, "files");
    const isFirns =
      linkedDirectory === physicalDirectory && readRecordOf(profile, number, target) !== undefined;
    return isFirns && !existsSync(link);
  }

  private isBack({ link, path }: StrayLink, generation: Generation): boolean {
    return (
      link !== generation.link &&
      basename(link) === basename(generation.link) &&
      path === basename(generation.target)
    );
  }

  /** Whether the path is valid. If so, it stays so. */
  private async hold(path: StorePath): Promise<boolean> {
    await this.store.roots?.addTemporary([path]);
    return (await this.store.queryValidPaths([path])).size > 0;
  }
}
