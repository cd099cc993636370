// The flake that a `flake` command works on.
import { lockFlake } from "../../flake/lock/lock-flake.ts";
import type { LockedFlake, LockOptions } from "../../flake/lock/options-and-result.ts";
import { type Flake, openFlake } from "../../flake/open.ts";
import { type FlakeReference, parseFlakeReference } from "../../flake/reference.ts";
import type { Workspace } from "../../packages/workspace.ts";
import type { Store } from "../../store/store.ts";
import { withSettings } from "../../system/context.ts";
import type { FlagValues } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { evaluationFlags, isDryRunForLocks, openWorkspace } from "./evaluation.ts";
import { flakeFlags, lockOptions } from "./flake.ts";

export const subjectArgs = {
  flake: {
    optional: true,
    complete: "flake",
    description: "A path, a URL or a registry id; by default this folder",
  },
} as const;

export const subjectFlags = { ...flakeFlags, ...evaluationFlags };

type FlakeInvocation = Invocation<{ readonly flake: string | undefined }, FlagValues<typeof subjectFlags>>;

export function subjectReference({ args, context }: FlakeInvocation): FlakeReference {
  return parseFlakeReference(args.flake ?? ".", context);
}

/** Locks the flake, and evaluates nothing. */
export async function lockSubject(
  invocation: FlakeInvocation,
  options: LockOptions = {},
): Promise<{ flake: LockedFlake; store: Store }> {
  const { flags, context, resources } = invocation;
  const reference = subjectReference(invocation);
  const store = await resources.store(flags["eval-store"]);
  const lock = { ...lockOptions(flags, context), dryRun: isDryRunForLocks(invocation), ...options };
  return { flake: await lockFlake(reference, lock, store, context), store };
}

/** For `lock` and `update`, which must see branches as they are now, and write even with an override. */
export async function relockSubject(invocation: FlakeInvocation, options: LockOptions): Promise<LockedFlake> {
  const context = withSettings(invocation.context, { "tarball-ttl": 0 });
  const write = !invocation.flags["no-write-lock-file"];
  return (await lockSubject({ ...invocation, context }, { write, ...options })).flake;
}

/** Opens the flake for evaluation. Unless `mayBuild`, import from derivation is off where the user has not turned it on. */
export async function openSubject(
  invocation: FlakeInvocation,
  mayBuild: boolean,
): Promise<{ flake: Flake; workspace: Workspace }> {
  const setting = "allow-import-from-derivation";
  const isLeftAlone = mayBuild || invocation.overrides.some(({ name }) => name === setting);
  const context = isLeftAlone ? invocation.context : withSettings(invocation.context, { [setting]: false });
  const reference = subjectReference(invocation);
  const lock = lockOptions(invocation.flags, context);
  const workspace = await openWorkspace(
    { ...invocation, context },
    { pure: true, readOnly: !mayBuild, lock },
  );
  return { flake: await openFlake(reference, lock, workspace.evaluator), workspace };
}
