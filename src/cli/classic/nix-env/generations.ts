// The operations on generations that nix-env and nix-channel share.
import { listGenerations } from "../../../profile/generations/generations.ts";
import type { Profile } from "../../../profile/profile.ts";
import { rollBack, type RollbackOptions } from "../../../profile/generations/rollback.ts";
import { localTime } from "../../output/profile-lines.ts";
import type { Invocation } from "../../dispatch/invocation.ts";
import type { Output } from "../../output/output.ts";

export function printGenerations(profile: Profile, output: Output): void {
  const generations = listGenerations(profile);
  const data = generations.map(({ number, time, current }) => ({
    generation: number,
    date: new Date(time).toISOString(),
    current,
  }));
  output.result(data, () =>
    generations.map(
      ({ number, time, current }) =>
        `${String(number).padStart(4)}   ${localTime(time)}   ${current ? "(current)" : ""}`,
    ),
  );
}

export async function switchGeneration(
  profile: Profile,
  options: RollbackOptions,
  { context, resources }: Invocation,
): Promise<void> {
  const { from = 0, to } = await rollBack(profile, () => resources.store(), context, options);
  context.events.notice(`switching profile from version ${from} to ${to}`);
}
