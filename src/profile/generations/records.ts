// What Firn knows of a generation beyond Nix's links. It is outside the tree, so equal trees keep equal paths.
import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { replaceFile } from "../../system/files/atomic-files.ts";
import type { Profile } from "../profile.ts";

export interface GenerationRecord {
  /** What the generation's link pointed to. Nix may give the number to another tree later. */
  readonly target: string;
  /** What it pointed to before the store moved, as it still does if mending it was cut short. */
  readonly formerTarget?: string;
  /** The full store path of its tree, where the link points to something else. */
  readonly tree?: string;
  /** The generation that was current when this one was made. */
  readonly parent: number | null;
  readonly command?: string;
  readonly clonedFrom?: CloneSource;
}

/** A copy of what history shows of the source, which may be deleted later. */
export interface CloneSource {
  readonly profile: string;
  readonly generation: number;
  readonly target: string;
  readonly time: number;
  readonly command?: string;
}

const version = 1;

/** Hidden, and named so that Nix takes nothing in it for a generation. */
export function sideFolder(profile: Profile): string {
  return join(dirname(profile), `.${basename(profile)}.firn`);
}

export function recordFile(profile: Profile, number: number): string {
  return join(sideFolder(profile), `${number}.json`);
}

/** Undefined if it is missing or damaged: the generation is then treated as one that Nix made. */
export function readRecord(profile: Profile, number: number): GenerationRecord | undefined {
  try {
    const record = JSON.parse(readFileSync(recordFile(profile, number), "utf8")) as GenerationRecord & {
      version: number;
    };
    const sound = record.parent === null || (Number.isInteger(record.parent) && record.parent < number);
    return record.version === version && sound ? record : undefined;
  } catch {
    return undefined;
  }
}

/** The record of the generation whose link points to `target`, and not one that was left under its number. */
export function readRecordOf(profile: Profile, number: number, target: string): GenerationRecord | undefined {
  const record = readRecord(profile, number);
  return record?.target === target || record?.formerTarget === target ? record : undefined;
}

export function writeRecord(profile: Profile, number: number, record: GenerationRecord): void {
  replaceFile(recordFile(profile, number), `${JSON.stringify({ version, ...record })}\n`, { durable: true });
}
