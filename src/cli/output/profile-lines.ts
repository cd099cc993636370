// How the env commands show changes to people.
import type { PackageChange } from "../../profile/manifest/compare.ts";
import type { ProfileChange } from "../../profile/generations/make-generation.ts";
import type { Output } from "./output.ts";
import type { Style } from "./colours.ts";

/** As in Nix, ∅ stands for absent and ε for no version. */
export function showVersions(versions: readonly (string | null)[]): string {
  return versions.flatMap((version) => (version === null ? [] : version || "ε")).join(", ") || "∅";
}

export function changeLine({ name, before, after, notes }: PackageChange, style: Style): string {
  const paint = before === null ? style.green : after === null ? style.red : style.yellow;
  const versions =
    before === after ? showVersions([after]) : `${showVersions([before])} → ${showVersions([after])}`;
  return `${style.bold(name)}: ${paint(versions)}${notes.length > 0 ? ` (${notes.join(", ")})` : ""}`;
}

function changeLines({ changes, generation, dryRun }: ProfileChange, style: Style): string[] {
  if (changes.length === 0) return ["nothing to change"];
  const outcome = dryRun ? "dry run: the profile is unchanged" : `now at generation ${generation}`;
  return [...changes.map((change) => changeLine(change, style)), style.dim(outcome)];
}

export function printChange(change: ProfileChange, output: Output): void {
  output.result(change, () => changeLines(change, output.style));
}

export const changeJson =
  "{profile, previous, generation, dryRun, changes: [{name, before, after, notes}]}; an absent package's version is null";

/** `2026-01-31 14:05:09`, in the local time zone. */
export function localTime(time: number | string): string {
  const date = new Date(time);
  const shifted = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace("T", " ");
}
