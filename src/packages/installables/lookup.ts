// Where in a flake's outputs a name is looked for.
import { parseAttributePath, printAttributePath } from "../../eval/attribute-path.ts";
import type { Flake } from "../../flake/open.ts";
import { FirnError } from "../../system/errors.ts";
import type { Settings } from "../../system/settings/declarations.ts";
import { listOf } from "../../system/text/suggestions.ts";
import type { ValueInstallable } from "./installable.ts";

/** What the command wants: `run` prefers an app, and `develop` a dev shell. */
export type Purpose = "package" | "app" | "shell" | "bundler";

interface Places {
  /** The outputs that hold named things, by system. */
  readonly named: readonly string[];
  /** The outputs whose `default` is taken without a name, each with its older spelling. */
  readonly defaults: readonly (readonly [string, string])[];
}

const packageOutputs = ["packages", "legacyPackages"];
const defaultPackage = ["packages", "defaultPackage"] as const;

const places: Readonly<Record<Purpose, Places>> = {
  package: { named: packageOutputs, defaults: [defaultPackage] },
  app: { named: ["apps", ...packageOutputs], defaults: [["apps", "defaultApp"], defaultPackage] },
  bundler: { named: ["bundlers"], defaults: [["bundlers", "defaultBundler"]] },
  shell: { named: ["devShells", ...packageOutputs], defaults: [["devShells", "devShell"], defaultPackage] },
};

export function evaluationSystem(settings: Settings): string {
  return settings["eval-system"] || settings.system;
}

/** The attribute paths that a fragment is tried below, in order. A leading dot means the top alone. */
export function prefixesFor(fragment: string, purpose: Purpose, system: string): string[][] {
  return fragment.startsWith(".") ? [[]] : [...places[purpose].named.map((output) => [output, system]), []];
}

function candidatesFor(fragment: string, purpose: Purpose, system: string): string[][] {
  if (fragment === "") {
    return places[purpose].defaults.flatMap(([output, older]) => [
      [output, system, "default"],
      [older, system],
    ]);
  }
  const path = parseAttributePath(fragment.replace(/^\./, ""));
  return prefixesFor(fragment, purpose, system).map((prefix) => [...prefix, ...path]);
}

export type FlakeLookup =
  | ({ readonly found: true } & Pick<ValueInstallable, "value" | "attributePath" | "origin">)
  | { readonly found: false; readonly suggestions: readonly string[]; readonly tried: readonly string[] };

export async function lookUp(
  flake: Flake,
  fragment: string,
  purpose: Purpose,
  settings: Settings,
): Promise<FlakeLookup> {
  const candidates = candidatesFor(fragment, purpose, evaluationSystem(settings));
  const selection = await flake.outputs.first(candidates);
  if (!selection.found) return { ...selection, tried: candidates.map(printAttributePath) };
  return {
    found: true,
    value: selection.value,
    attributePath: selection.path,
    origin: { kind: "flake", flake },
  };
}

/** `source` is the flake as the user wrote it. */
export function notProvided(
  source: string,
  fragment: string,
  purpose: Purpose,
  { suggestions, tried }: FlakeLookup & { found: false },
): FirnError {
  const flake = source === "firnpkgs" ? source : `the flake '${source}'`;
  const noun = purpose === "shell" ? "dev shell" : purpose;
  const wanted =
    fragment === ""
      ? `default ${noun}`
      : `${/^\./.test(fragment) || fragment.includes(".") ? "attribute" : noun} '${fragment}'`;
  return new FirnError("package-not-found", `${flake} has no ${wanted}`, {
    hint:
      fragment !== "" && suggestions.length > 0
        ? `did you mean ${listOf(suggestions, "or")}?`
        : `Firn looked for ${listOf(tried)}`,
    details: { tried },
  });
}
