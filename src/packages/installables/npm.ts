// Packages from npm: `npm:NAME@RANGE`, and the tools of firnpkgs. Each is firnpkgs' `lockedPackage` of a lock.
import type { NixValue } from "../../eval/nix-value.ts";
import { bundledId, isBundled } from "../../fetch/input.ts";
import { withChoices } from "../../npm/locking/allowed-scripts-and-hosts.ts";
import { LockCache } from "../../npm/locking/lock-cache.ts";
import { nodePackage, type NpmLock, parseNpmLock, versionOf } from "../../npm/lock-format.ts";
import { type NpmRequest, parseNpmRequest } from "../../npm/name-and-range.ts";
import type { Json } from "../../system/text/json.ts";
import type { Workspace } from "../workspace.ts";
import type { Flakes, Installable, Located, ValueInstallable } from "./installable.ts";
import { evaluationSystem } from "./lookup.ts";

export async function npmInstallable(text: string, flakes: Flakes): Promise<ValueInstallable> {
  const { workspace } = flakes;
  const request = parseNpmRequest(text);
  // That package has no Node in it: its install script would fetch the one that firnpkgs has.
  if (request.name === nodePackage) {
    const node = await readLock((await bundled(flakes, "packages")).get(nodePackage));
    return lockedInstallable(text, request, await toolLock(node, request.range, workspace), flakes);
  }
  const { evalStore, context } = workspace;
  const cache = new LockCache(evalStore, context);
  const lock = await cache.lockFor(request, async () => {
    const resolved = await (
      await import("../../npm/locking/resolve-request.ts")
    ).resolveRequest(request, context);
    cache.write({ ...request, range: versionOf(resolved, context.settings.system) }, resolved);
    return resolved;
  });
  return lockedInstallable(text, request, await withChoices(lock, undefined, context), flakes);
}

/** Nothing is resolved for this. */
export async function lockedInstallable(
  text: string,
  request: NpmRequest,
  lock: NpmLock,
  flakes: Flakes,
): Promise<ValueInstallable> {
  const value = (await bundled(flakes, "lib")).get("lockedPackage").apply({ npmLock: lock });
  return { kind: "value", text, value, attributePath: [], origin: { kind: "npm", request, lock } };
}

/** A tool of firnpkgs at another version. */
export async function toolAtVersion(tool: Located, range: string, workspace: Workspace): Promise<Located> {
  const lock = await toolLock(await readLock(tool.value), range, workspace);
  return withLock(tool, await withChoices(lock, undefined, workspace.context));
}

/** Undefined for a package that is neither `npm:` nor a tool of firnpkgs. */
export async function lockOf(installable: Installable): Promise<NpmLock | undefined> {
  if (installable.kind === "path" || installable.origin.kind === "expression") return undefined;
  const { origin, value, attributePath } = installable;
  if (origin.kind === "npm" || origin.lock) return origin.lock;
  const isTool =
    isBundled(origin.flake.source.locked) && attributePath.length === 3 && (await value.has("npmLock"));
  return isTool ? readLock(value) : undefined;
}

/** The same package, made from another lock. */
export function withLock<T extends Located>(located: T, lock: NpmLock): T {
  const value = located.value.get("override").apply({ npmLock: lock, nodePackage: null });
  return { ...located, value, origin: { ...located.origin, lock } };
}

async function toolLock(pinned: NpmLock, range: string, { evalStore, context }: Workspace): Promise<NpmLock> {
  return new LockCache(evalStore, context).lockFor({ tool: pinned.pname, range }, async () =>
    (await import("../../npm/locking/resolve-request.ts")).resolveTool(pinned, range, context),
  );
}

async function readLock(tool: NixValue): Promise<NpmLock> {
  return parseNpmLock((await tool.get("npmLock").data()) as Json, bundledId);
}

async function bundled(flakes: Flakes, output: "lib" | "packages"): Promise<NixValue> {
  return (await flakes.flake(bundledId)).outputs.get(
    output,
    evaluationSystem(flakes.workspace.context.settings),
  );
}
