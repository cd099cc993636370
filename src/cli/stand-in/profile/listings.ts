// `nix profile list` and `nix profile history`, line for line as scripts read them.
import { basename } from "node:path";
import { splitPackageName } from "../../../formats/package-name.ts";
import { hashPartLength } from "../../../formats/store-path.ts";
import { listGenerations } from "../../../profile/generations/generations.ts";
import {
  type Element,
  type Manifest,
  manifestToJson,
  sortedElements,
} from "../../../profile/manifest/manifest.ts";
import { profileAt } from "../../../profile/profile.ts";
import { readManifest } from "../../../profile/manifest/read.ts";
import { defineCommand } from "../../command.ts";
import envList from "../../commands/env/list.ts";
import { showVersions } from "../../output/profile-lines.ts";
import { idleEvaluationFlags } from "../../options/ignored-flags.ts";
import { profileFlags } from "../../options/profile.ts";

const flags = { ...idleEvaluationFlags, ...profileFlags };

export const list = defineCommand({
  summary: envList.summary,
  flags,
  json: envList.json,
  examples: [{ description: "See what is installed", command: "nix profile list" }],
  async run({ flags: { profile }, resources, output }) {
    const manifest = await readManifest(profileAt(profile!), () => resources.store());
    output.result(manifestToJson(manifest), () =>
      sortedElements(manifest)
        .flatMap(([name, element]) => ["", ...elementLines(name, element)])
        .slice(1),
    );
  },
});

function elementLines(name: string, { active, source, storePaths }: Element): string[] {
  const flake = source?.kind === "flake" ? source : undefined;
  return [
    `Name:               ${name}${active ? "" : " (inactive)"}`,
    ...(flake
      ? [
          `Flake attribute:    ${flake.attrPath}${flake.outputs ? `^${flake.outputs === "all" ? "*" : flake.outputs.join(",")}` : ""}`,
          `Original flake URL: ${flake.originalUrl}`,
          `Locked flake URL:   ${flake.url}`,
        ]
      : []),
    `Store paths:        ${storePaths.join(" ")}`,
  ];
}

export const history = defineCommand({
  summary: "Show how a profile has changed, oldest first",
  flags,
  examples: [{ description: "See what changed when", command: "nix profile history" }],
  async run({ flags: given, resources, output }) {
    const profile = profileAt(given.profile!);
    let previous: { number: number; manifest: Manifest } | undefined;
    for (const { number, time } of listGenerations(profile)) {
      const manifest = await readManifest(profile, () => resources.store(), number);
      const changes = changeLines(previous?.manifest ?? new Map(), manifest);
      const day = new Date(time).toISOString().slice(0, 10);
      output.lines([
        ...(previous ? [""] : []),
        `Version ${number} (${day})${previous ? ` <- ${previous.number}` : ""}:`,
        ...(changes.length > 0 ? changes : ["No changes."]).map((line) => `  ${line}`),
      ]);
      previous = { number, manifest };
    }
  },
});

function changeLines(before: Manifest, after: Manifest): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].sort().flatMap((name) => {
    const [old, now] = [before.get(name), after.get(name)];
    const [from, to] = [versionsOf(old), versionsOf(now)];
    return from === to ? [] : `${identify((old ?? now)!)}: ${from} -> ${to}`;
  });
}

function namesIn(element: Element | undefined): { name: string; version: string }[] {
  return (element?.storePaths ?? []).map((path) =>
    splitPackageName(basename(path).slice(hashPartLength + 1)),
  );
}

function versionsOf(element: Element | undefined): string {
  return showVersions([...new Set(namesIn(element).map(({ version }) => version))].sort());
}

function identify(element: Element): string {
  const { source } = element;
  if (source?.kind === "flake") return `${source.originalUrl}#${source.attrPath}`;
  return [...new Set(namesIn(element).map(({ name }) => name))].sort().join(", ");
}
