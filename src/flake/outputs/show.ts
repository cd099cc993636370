// An outline of a flake's outputs, which evaluates as little as it can.
import type { NixValue } from "../../eval/nix-value.ts";
import type { PackageDescription } from "../../eval/questions.ts";
import { hasCode } from "../../system/errors.ts";
import { type OutputKind, outputKinds, type Role } from "./output-kinds.ts";

export type Outline =
  | { readonly kind: "group"; readonly children: ReadonlyMap<string, Outline> }
  | { readonly kind: "derivation"; readonly role: Role; readonly name: string; readonly description: string }
  | { readonly kind: "app" | "template"; readonly description?: string }
  | { readonly kind: "nixpkgs-overlay" | "nixos-module" | "nixos-configuration" | "unknown" }
  | {
      readonly kind: "omitted";
      readonly reason: "other-system" | "legacy" | "import-from-derivation" | "not-a-derivation";
    };

export interface ShowOptions {
  /** The one system whose packages are evaluated. Absent for all. */
  readonly system?: string;
  /** Enter `legacyPackages`. */
  readonly legacy?: boolean;
}

const opaqueKinds = {
  overlay: "nixpkgs-overlay",
  module: "nixos-module",
  configuration: "nixos-configuration",
  bundler: "unknown",
} as const;

/** Outlines the outputs. Groups with nothing in them are left out. */
export function outlineOutputs(outputs: NixValue, options: ShowOptions): Promise<Outline> {
  return group(outputs, async (value, name) => {
    const kind = outputKinds.get(name);
    return kind && kind.role !== "bundler" ? descend(value, kind, options, false) : { kind: "unknown" };
  });
}

async function group(
  value: NixValue,
  outline: (child: NixValue, name: string) => Promise<Outline>,
): Promise<Outline> {
  const children = new Map<string, Outline>();
  for (const name of await value.names()) {
    const child = await outline(value.get(name), name).catch(omitIfBuildNeeded);
    if (child.kind !== "group" || child.children.size > 0) children.set(name, child);
  }
  return { kind: "group", children };
}

function omitIfBuildNeeded(error: unknown): Outline {
  if (hasCode(error, "build-forbidden")) return { kind: "omitted", reason: "import-from-derivation" };
  throw error;
}

function descend(
  value: NixValue,
  { role, levels }: OutputKind,
  options: ShowOptions,
  isForeign: boolean,
): Promise<Outline> {
  const [level, ...rest] = levels;
  if (!level) return leaf(value, role, options, isForeign);
  const isOther = (name: string): boolean => level === "system" && name !== (options.system ?? name);
  return group(value, (child, name) =>
    descend(child, { role, levels: rest }, options, isForeign || isOther(name)),
  );
}

async function leaf(value: NixValue, role: Role, options: ShowOptions, isForeign: boolean): Promise<Outline> {
  switch (role) {
    case "legacy-packages":
      return legacyPackages(value, options, isForeign);
    case "app":
      return {
        kind: "app",
        description: (await value.has("meta", "description"))
          ? await value.get("meta", "description").string()
          : undefined,
      };
    case "template":
      return { kind: "template", description: await value.get("description").string() };
    case "overlay":
    case "module":
    case "configuration":
    case "bundler":
      return { kind: opaqueKinds[role] };
    default: {
      if (isForeign) return { kind: "omitted", reason: "other-system" };
      const summary = await value.derivation({ fields: [], meta: ["description"] });
      if (summary) return derivation(summary, role);
      if (role === "jobs") return group(value, (child) => leaf(child, role, options, false));
      return { kind: "omitted", reason: "not-a-derivation" };
    }
  }
}

/** Package sets hold much that fails to evaluate, so here no failure is an error. */
async function legacyPackages(value: NixValue, options: ShowOptions, isForeign: boolean): Promise<Outline> {
  const isWanted = options.legacy && !isForeign;
  // To see whether another system's package set is empty would cost as much as to open one's own.
  const names = isForeign
    ? undefined
    : await value
        .names()
        .catch((error: unknown) => (hasCode(error, "interrupted") ? Promise.reject(error) : undefined));
  if (names?.length === 0) return { kind: "group", children: new Map() };
  if (!isWanted || !names)
    return { kind: "omitted", reason: options.legacy && isForeign ? "other-system" : "legacy" };

  const children = new Map<string, Outline>(
    names.map((name) => [name, { kind: "omitted", reason: "not-a-derivation" }]),
  );
  const { found } = await value.findDerivations({
    style: "search",
    flat: true,
    fields: [],
    meta: ["description"],
  });
  for (const summary of found) children.set(summary.attributePath[0]!, derivation(summary, "package"));
  return { kind: "group", children };
}

function derivation({ name, meta: { description } }: PackageDescription, role: Role): Outline {
  return { kind: "derivation", role, name, description: typeof description === "string" ? description : "" };
}
