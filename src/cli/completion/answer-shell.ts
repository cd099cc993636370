// Answers a shell's request for the candidates of one word.
import { setTimeout as sleep } from "node:timers/promises";
import { classicLink } from "../../profile/nix-env/default-paths.ts";
import { createContext, withSettings } from "../../system/context.ts";
import { Resources } from "../dispatch/invocation.ts";
import { overridesOf } from "../options/every-command.ts";
import { printable } from "../output/control-characters.ts";
import { Stream } from "../output/stream.ts";
import type { Candidate } from "./commands-and-flags.ts";
import { Completer } from "./find-candidates.ts";
import { findPosition } from "./word-under-cursor.ts";

/** From the start of the process, so that the shell is free again within two seconds. */
const deadlineMs = 1800;

/** Firn's own scripts ask with FIRN_COMPLETE, and those written for Nix with NIX_GET_COMPLETIONS. */
export type Protocol = "firn" | "nix";

/** Prints the candidates for word number `index`, counting from 1. A failure only means none. */
export async function complete(
  words: readonly string[],
  index: number,
  protocol: Protocol,
  nixName?: string,
): Promise<void> {
  const typed = words[index - 1] ?? "";
  const giveUp = sleep(Math.max(deadlineMs - process.uptime() * 1000, 0), undefined);
  const found = await Promise.race([
    findCandidates(words, index - 1, nixName).catch(() => undefined),
    giveUp,
  ]);

  const fitting = (found ?? []).filter(
    ({ word }) => word.startsWith(typed) && word === printable(word) && !/[\t\n]/.test(word),
  );
  const unique = [...new Map(fitting.map((candidate) => [candidate.word, candidate])).values()];
  unique.sort((a, b) => (a.word < b.word ? -1 : 1));
  const lines = protocol === "firn" ? unique.map(ownLine) : nixLines(unique, typed, found === undefined);
  (await Stream.open(1, {})).write(lines.map((line) => `${line}\n`).join(""));
}

async function findCandidates(
  words: readonly string[],
  index: number,
  nixName?: string,
): Promise<Candidate[]> {
  const position = await findPosition(words, index);
  if (!position) return [];
  const overrides = overridesOf(
    position.given.filter(({ name }) => name === "store"),
    {},
  );
  const context = withSettings(createContext({ overrides }), {
    offline: true,
    substitute: false,
    "allow-import-from-derivation": false,
    "accept-flake-config": false,
  });
  const defaults = nixName ? [{ name: "profile", values: [classicLink(context)] }] : [];
  const resources = new Resources(context);
  try {
    const candidates = await new Completer(
      { ...position, given: [...defaults, ...position.given] },
      context,
      resources,
    ).candidates();
    return candidates.map((candidate) => ({ ...candidate, word: position.lead + candidate.word }));
  } finally {
    await resources.close();
  }
}

function ownLine({ word, description = "", open }: Candidate): string {
  return `${open ? "open" : "done"}\t${word}\t${printable(description).replace(/\s+/g, " ")}`;
}

/** Nix names one kind for all candidates: "attrs" get no space after them, and "filenames" get their own slash. */
function nixLines(candidates: readonly Candidate[], typed: string, failed: boolean): string[] {
  const open = candidates.filter((candidate) => candidate.open);
  const isPath = /^[.~]*\/[^#]*$/.test(typed);
  const kind =
    isPath || open.some(({ word }) => word.endsWith("/"))
      ? "filenames"
      : open.length > 0 || failed
        ? "attrs"
        : "normal";
  return [
    kind,
    ...candidates.map(
      ({ word, description = "" }) =>
        `${word.replace(/\/$/, "")}\t${word.startsWith("-") ? description : ""}`,
    ),
  ];
}
