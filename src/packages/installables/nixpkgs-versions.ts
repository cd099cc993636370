// `NAME@VERSION` in a set such as nixpkgs, which keeps several versions as `postgresql_16` or `python312`.
import semver from "semver";
import { parseAttributePath } from "../../eval/attribute-path.ts";
import type { Flake } from "../../flake/open.ts";
import type { NpmRequest } from "../../npm/name-and-range.ts";
import { FirnError } from "../../system/errors.ts";
import { listOf } from "../../system/text/suggestions.ts";
import type { Workspace } from "../workspace.ts";
import { evaluationSystem, type FlakeLookup, lookUp, prefixesFor } from "./lookup.ts";

interface Variant {
  readonly attributePath: readonly string[];
  readonly version: string;
}

/** `source` names the flake in errors. */
export async function lookUpVariant(
  flake: Flake,
  source: string,
  { name, range }: NpmRequest,
  workspace: Workspace,
): Promise<FlakeLookup> {
  const variants = await variantsOf(flake, name, workspace);
  const { attributePath } = pickVariant(variants, range) ?? {};
  if (attributePath)
    return {
      found: true,
      value: flake.outputs.get(...attributePath),
      attributePath,
      origin: { kind: "flake", flake },
    };
  if (variants.length === 0) {
    const lookup = await lookUp(flake, name, "package", workspace.context.settings);
    if (!lookup.found) return lookup;
  }
  const versions = [...new Set(variants.map(({ version }) => version))].reverse();
  throw new FirnError("package-not-found", `${source} has no version of '${name}' that fits '${range}'`, {
    hint: versions.length > 0 ? `it has ${listOf(versions)}` : `its '${name}' has no version number`,
    details: { versions },
  });
}

/** The names of removed packages throw. */
const versionsOf = `set: map (name:
  let
    package = set.\${name};
    version = package.version or (builtins.parseDrvName package.name).version;
    attempt = builtins.tryEval (if package.type or null == "derivation" then version else null);
  in
  if attempt.success then attempt.value else null)`;

/** The packages called `name`, or that with a number after it. The newest comes first, and a numbered name before the plain one. */
async function variantsOf(flake: Flake, name: string, { evaluator, context }: Workspace): Promise<Variant[]> {
  const path = parseAttributePath(name);
  const stem = path.pop()!;
  for (const prefix of prefixesFor(name, "package", evaluationSystem(context.settings))) {
    const parent = [...prefix, ...path];
    if (parent.length > 0 && !(await flake.outputs.has(...parent))) continue;
    const set = flake.outputs.get(...parent);
    const names = (await set.names()).filter(
      (each) => each.startsWith(stem) && /^([_-]?\d+(_\d+)*(_x)?)?$/.test(each.slice(stem.length)),
    );
    const versions = (await evaluator.expression(versionsOf).apply(set, names).data()) as unknown[];
    const variants = names.flatMap((each, index) => {
      const version = versions[index];
      if (typeof version !== "string" || !semver.coerce(version, { loose: true })) return [];
      return isNumberedBy(version, each, stem) ? [{ attributePath: [...parent, each], version }] : [];
    });
    if (variants.length > 0) return variants.reverse().sort((a, b) => semver.rcompare(plain(a), plain(b)));
  }
  return [];
}

/** `python312` is a version of `python` and of `python3`, but `go365` is another program than `go`. */
function isNumberedBy(version: string, name: string, stem: string): boolean {
  const digitsOf = (text: string): string => text.replace(/\D/g, "");
  const numbers = [name.slice(stem.length), name.slice(stem.replace(/[\d_]+$/, "").length)];
  return numbers.some((number) => digitsOf(version).startsWith(digitsOf(number)));
}

/** The newest in the range. A beta is taken only where no release fits. */
function pickVariant(variants: readonly Variant[], range: string): Variant | undefined {
  const fitting = variants.filter((variant) => range === "latest" || semver.satisfies(plain(variant), range));
  return (
    fitting.find(({ version }) => !/\d[.-]?(a|b|alpha|beta|rc|pre|dev)[.-]?\d*$/i.test(version)) ?? fitting[0]
  );
}

function plain({ version }: Variant): string {
  return semver.coerce(version, { loose: true })!.version;
}
