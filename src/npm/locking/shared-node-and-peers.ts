// Makes what is asked for together work together: one Node, the asked versions of peers, plug-ins beside their hosts.
import semver from "semver";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { sortedJson } from "../../system/text/json.ts";
import { newestVersionIn, runsOn } from "./engines.ts";
import { LockCache } from "./lock-cache.ts";
import { nodePackage, type NpmLock, type Together } from "../lock-format.ts";
import { hasPeer, isPlugInOf, pointsTo } from "./plug-ins.ts";
import { folderOf } from "../tree/locked-tree.ts";

/** One of the packages of a shell, a profile or a project. */
export interface Member {
  readonly name: string;
  /** Absent for a package that is not from npm. */
  readonly lock?: NpmLock;
  /** The user has just asked for it. */
  readonly isNew: boolean;
}

type Locked = Member & { readonly lock: NpmLock };

/**
 * Each member's lock as it should be beside the others; the very same object if that is how it is. No version
 * of a member changes, and the registry is asked only for a tool whose peers or plug-ins are not as they were.
 */
export async function lockTogether(
  members: readonly Member[],
  store: Store,
  context: Context,
): Promise<(NpmLock | undefined)[]> {
  const placed = members.map((member) =>
    member.lock?.hosts ? withHosts(member as Locked, members) : member,
  );
  const group = new Group(placed, store, context);
  const locks: (NpmLock | undefined)[] = [];
  for (const [index, member] of placed.entries()) {
    const lock = isLocked(member) ? { ...member.lock, together: await group.bind(member) } : undefined;
    const given = members[index]!.lock;
    locks.push(lock && given && sortedJson(lock) === sortedJson(given) ? given : lock);
  }
  return locks;
}

function isLocked(member: Member): member is Locked {
  return member.lock !== undefined;
}

/** A lock that does not say which Nodes it allows has no say in any of this, and stays as it is. */
function isTool(member: Member): member is Locked {
  return member.lock?.node !== undefined && member.lock.engines !== undefined;
}

/** A library goes beside the tools that it names. If it names none, it stays with those it was asked for with. */
function withHosts(library: Locked, members: readonly Member[]): Locked {
  const { lock, isNew } = library;
  const tools = members.filter(isTool);
  const named = tools.filter((tool) => pointsTo(lock, tool.lock));
  const hasNoHost = isNew && named.length === 0 && lock.hosts!.length === 0;
  const hosts = (hasNoHost ? tools.filter((tool) => tool.isNew) : named).map((tool) => tool.lock.package);
  return { ...library, lock: { ...lock, hosts: [...new Set([...lock.hosts!, ...hosts])].sort() } };
}

function versionOf({ package: name, packages }: NpmLock): string {
  return packages[folderOf(name)]?.version ?? newestVersionIn(packages);
}

class Group {
  private readonly locked: readonly Locked[];
  private readonly node: Locked | undefined;

  constructor(
    private readonly members: readonly Member[],
    private readonly store: Store,
    private readonly context: Context,
  ) {
    this.locked = members.filter(isLocked);
    this.node = this.locked.find(({ lock }) => lock.package === nodePackage);
  }

  async bind(member: Locked): Promise<Together | undefined> {
    const { lock } = member;
    if (lock.package === nodePackage)
      return this.members.some(({ name }) => name === "npm") ? { npm: {} } : undefined;
    if (!isTool(member)) return undefined;
    const node = this.nodeFor(member);
    const { packages, beside, plugIns, allowScripts } = await this.treeFor(member);
    const npm = (allowScripts ?? lock.allowScripts) && (await this.npmFor(lock, node));
    return node || packages ? { node, npm, packages, beside, plugIns, allowScripts } : undefined;
  }

  private nodeFor(tool: Locked): Together["node"] {
    const { node } = this;
    if (!node) return undefined;
    const { engines, package: name } = tool.lock;
    if (runsOn(engines!, node.lock.packages)) return node.lock.packages;
    this.warn(
      [tool, node],
      `${name} needs Node ${engines}, so it runs on ${newestVersionIn(tool.lock.node!)} and not on ${versionOf(node.lock)}`,
    );
    return undefined;
  }

  private async npmFor(lock: NpmLock, node: Together["node"]): Promise<Together["npm"]> {
    if (node) return this.node!.lock.npm;
    return lock.npm ?? (await import("./node-for-package.ts")).npmFor(lock.node!, this.context);
  }

  private async treeFor(tool: Locked): Promise<Together> {
    const { lock } = tool;
    const others = this.locked.filter((other) => ![lock.package, nodePackage].includes(other.lock.package));
    const plugIns = others.filter((other) => isPlugInOf(lock, other.lock));
    const peers = others.filter((other) => [tool, ...plugIns].some((user) => this.takesAsPeer(user, other)));
    // Of two versions of one package, the first is the one that the PATH has.
    const linked = [...plugIns, ...peers].map((other) => other.lock).reverse();
    if (linked.length === 0) return {};

    const beside = Object.fromEntries(linked.map((other) => [other.package, versionOf(other)]));
    const isAsItWas = lock.together?.beside && sortedJson(lock.together.beside) === sortedJson(beside);
    const scripts = [lock, ...linked].flatMap(({ allowScripts = [] }) => allowScripts);
    return {
      packages: isAsItWas ? lock.together.packages : await this.resolve(lock, beside),
      beside,
      plugIns:
        plugIns.length > 0 ? [...new Set(plugIns.map((other) => other.lock.package))].sort() : undefined,
      allowScripts: scripts.length > 0 ? [...new Set(scripts)].sort() : undefined,
    };
  }

  private takesAsPeer(user: Locked, other: Locked): boolean {
    if (!hasPeer(user.lock, other.lock)) return false;
    const [name, version] = [other.lock.package, versionOf(other.lock)];
    const range = user.lock.peers![name]!;
    if (!semver.validRange(range) || semver.satisfies(version, range, { includePrerelease: true }))
      return true;
    this.warn(
      [user, other],
      `${user.lock.package} needs ${name} ${range}, so it does not use ${name} ${version}`,
    );
    return false;
  }

  private async resolve(
    lock: NpmLock,
    beside: Readonly<Record<string, string>>,
  ): Promise<NpmLock["packages"]> {
    const { store, context } = this;
    const dependencies = { ...beside, [lock.package]: versionOf(lock) };
    const resolved = await new LockCache(store, context).lockFor(
      [lock.package, sortedJson(dependencies)],
      async () => {
        const { resolveTree } = await import("./resolve-dependencies.ts");
        const subject = `${lock.package} with ${Object.keys(beside).join(", ")}`;
        // Forced, since what the user has asked for wins over what a dependency would like.
        return {
          ...lock,
          packages: (await resolveTree({ dependencies }, subject, context, ["--force"])).tree,
        };
      },
    );
    return resolved.packages;
  }

  /** Only a change to one of those concerned is worth a warning. */
  private warn(concerned: readonly Member[], text: string): void {
    if (concerned.some(({ isNew }) => isNew)) this.context.events.warn(text);
  }
}
