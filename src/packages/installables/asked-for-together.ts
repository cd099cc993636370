// Packages that share a shell or a profile.
import type { NpmLock } from "../../npm/lock-format.ts";
import type { Member } from "../../npm/locking/shared-node-and-peers.ts";
import type { Workspace } from "../workspace.ts";
import type { Installable, ValueInstallable } from "./installable.ts";
import { lockOf, withLock } from "./npm.ts";

export interface Joined {
  readonly installables: Installable[];
  /** The locks of those that were there before, as they must now be. */
  readonly present: (NpmLock | undefined)[];
}

/** Gives each installable the Node, the peers and the plug-ins among the others. One that is `present` makes way for its namesake. */
export async function joinInstallables(
  installables: readonly Installable[],
  { evalStore, context }: Workspace,
  present: readonly Member[] = [],
): Promise<Joined> {
  if (installables.length === 1 && present.length === 0)
    return { installables: [...installables], present: [] };
  const arriving: Member[] = [];
  for (const installable of installables) {
    const lock = await lockOf(installable);
    const attribute = installable.kind === "value" ? installable.attributePath.at(-1) : undefined;
    arriving.push({ name: lock?.pname ?? attribute ?? "", lock, isNew: true });
  }
  const staying = present.filter(
    ({ name }) => !arriving.some((member) => member.lock && member.name === name),
  );
  const members = [...arriving, ...staying];
  const locks = members.some(({ lock }) => lock)
    ? await (
        await import("../../npm/locking/shared-node-and-peers.ts")
      ).lockTogether(members, evalStore, context)
    : [];
  return {
    installables: installables.map((installable, index) =>
      locks[index] === arriving[index]!.lock
        ? installable
        : withLock(installable as ValueInstallable, locks[index]!),
    ),
    present: present.map((member) =>
      staying.includes(member) ? locks[members.indexOf(member)] : member.lock,
    ),
  };
}
