import { showFlakeReference } from "../../../flake/reference.ts";
import { type Outline, outlineOutputs } from "../../../flake/outputs/show.ts";
import { evaluationSystem } from "../../../packages/installables/lookup.ts";
import type { JsonObject } from "../../../system/text/json.ts";
import { defineCommand } from "../../command.ts";
import type { Style } from "../../output/colours.ts";
import { openSubject, subjectArgs, subjectFlags } from "../../options/flake-argument.ts";
import { type Branch, flakeTreeLines } from "../../output/flake-lines.ts";

export default defineCommand({
  summary: "Show what a flake provides",
  description: "Nothing is built, so an output that needs import from derivation is omitted.",
  args: subjectArgs,
  flags: {
    "all-systems": { description: "Evaluate the packages of other systems too" },
    legacy: { description: "List legacyPackages too" },
    ...subjectFlags,
  },
  json: "The outputs as nested objects. Each leaf has a type, and a name and description where it has them; one that is omitted is {}.",
  examples: [{ description: "See the outputs of the flake in this folder", command: "firn flake show" }],
  async run(invocation) {
    const { flags, context, output } = invocation;
    const { flake } = await openSubject(invocation, false);
    const system = flags["all-systems"] ? undefined : evaluationSystem(context.settings);
    const outline = await outlineOutputs(flake.outputs, { system, legacy: flags.legacy });
    const title = showFlakeReference({ input: flake.source.locked, dir: flake.resolved.dir });
    output.result(toJson(outline), () => [
      output.style.bold(title),
      ...flakeTreeLines(branchesOf(outline, output.style)),
    ]);
  },
});

function toJson(outline: Outline): JsonObject {
  if (outline.kind === "group")
    return Object.fromEntries([...outline.children].map(([name, child]) => [name, toJson(child)]));
  if (outline.kind === "omitted") return {};
  const { kind, ...details } = outline;
  return { type: kind, ...details, role: undefined };
}

function branchesOf(outline: Outline, style: Style): Branch[] {
  if (outline.kind !== "group") return [];
  return [...outline.children].map(([name, child]) => ({
    label: style.bold(name) + describe(child, style),
    branches: branchesOf(child, style),
  }));
}

const omissions = {
  "other-system": "omitted (use '--all-systems' to show)",
  legacy: "omitted (use '--legacy' to show)",
  "import-from-derivation": "omitted, as it needs import from derivation",
  "not-a-derivation": "is not a derivation",
};

const opaque = {
  "nixpkgs-overlay": "Nixpkgs overlay",
  "nixos-module": "NixOS module",
  "nixos-configuration": "NixOS configuration",
  unknown: "unknown",
};

function describe(outline: Outline, style: Style): string {
  switch (outline.kind) {
    case "group":
      return "";
    case "omitted":
      return ` ${style.dim(omissions[outline.reason])}`;
    case "derivation": {
      const noun =
        outline.role === "shell"
          ? "development environment"
          : outline.role === "package"
            ? "package"
            : "derivation";
      return `: ${noun} '${outline.name}'`;
    }
    case "app":
    case "template":
      return `: ${outline.kind}: ${outline.description ?? "no description"}`;
    default:
      return `: ${opaque[outline.kind]}`;
  }
}
