// What a lock records of the user's own decisions: the install scripts that may run, and a library's hosts.
import type { Context } from "../../system/context.ts";
import type { NpmLock } from "../lock-format.ts";
import { folderOf, packageNameOf } from "../tree/locked-tree.ts";

/** A newly resolved lock, with the scripts that the settings allow and the choices of the lock that it replaces. */
export async function withChoices(
  lock: NpmLock,
  old: NpmLock | undefined,
  context: Context,
): Promise<NpmLock> {
  // npm's flag of the same name takes commas.
  const allowed = [
    ...context.settings["allow-scripts"].flatMap((names) => names.split(",")),
    ...(old?.allowScripts ?? []),
  ];
  const present = Object.entries(lock.packages).map(([folder, locked]) => packageNameOf(folder, locked));
  const names = [...new Set(allowed)].filter((name) => present.includes(name)).sort();
  const allowScripts = names.length > 0 ? names : undefined;
  if (lock.hosts) {
    // Its dependencies are resolved with each host, so it needs none of its own.
    const folder = folderOf(lock.package);
    return { ...lock, allowScripts, hosts: old?.hosts ?? [], packages: { [folder]: lock.packages[folder]! } };
  }
  if (!allowScripts || !lock.node) return lock;
  return {
    ...lock,
    allowScripts,
    npm: await (await import("./node-for-package.ts")).npmFor(lock.node, context),
  };
}
