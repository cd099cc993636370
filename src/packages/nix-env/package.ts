// The packages that nix-env chooses among, wherever they come from.
import type { DerivationField } from "../../eval/questions.ts";
import type { DerivedPath } from "../../formats/derived-path.ts";
import { derivationNameOf } from "../../formats/derivation/derivation.ts";
import { isDerivationPath, nameOf, type StorePath } from "../../formats/store-path.ts";
import type { ClassicElement } from "../../profile/nix-env/manifest.ts";
import { knownOutputPaths, readDerivation } from "../../store/derivations.ts";
import type { Store } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import type { JsonObject } from "../../system/text/json.ts";

/** What is asked for is present. Paths are in full. */
export interface Details {
  readonly system?: string;
  readonly outputName?: string;
  /** A path is null where it was not asked for, or is known only after the build. */
  readonly outputs: Readonly<Record<string, string | null>>;
  readonly outputsToInstall?: readonly string[];
  readonly drvPath?: string;
  readonly meta: JsonObject;
}

export interface Wanted {
  readonly fields: readonly DerivationField[];
  readonly meta?: readonly string[] | "all";
}

/** Only the name is known at once: the rest costs evaluation, and may fail. */
export interface NixEnvPackage {
  readonly name: string;
  readonly attrPath: string;
  /** Ask for many packages at once, with the same `wanted`: that is one question to the evaluator. */
  details(wanted: Wanted): Promise<Details>;
}

export function packageOfElement(element: ClassicElement): NixEnvPackage {
  const outputName = Object.keys(element.outputs).find((name) => element.outputs[name] === element.outPath);
  return {
    name: element.name,
    attrPath: "",
    details: async () => ({ system: "unknown", ...element, outputName }),
  };
}

/** A store path, or the output `out` of a .drv file. */
export async function packageOfPath(path: StorePath, store: Store): Promise<NixEnvPackage> {
  const print = (each: StorePath | undefined): string | null => (each ? store.directory.print(each) : null);
  const isDerivation = isDerivationPath(path);
  const out = isDerivation ? knownOutputPaths(await readDerivation(store, path)).get("out") : path;
  const details = {
    outputs: { out: print(out) },
    drvPath: isDerivation ? store.directory.print(path) : undefined,
    meta: {},
  };
  return {
    name: isDerivation ? derivationNameOf(path) : nameOf(path),
    attrPath: "",
    details: async () => details,
  };
}

/** The path of the output that a package stands for. */
export function mainOutput({ outputs, outputName }: Details): string | undefined {
  return outputs[outputName || "out"] ?? Object.values(outputs)[0] ?? undefined;
}

export async function outPathOf(pkg: NixEnvPackage): Promise<string | undefined> {
  return mainOutput(await pkg.details({ fields: ["outputName", "outputs"] }));
}

/** An element for the manifest, with what must be built for it. */
export async function elementOf(
  pkg: NixEnvPackage,
  { directory }: Store,
): Promise<{ element: ClassicElement; targets: DerivedPath[] }> {
  const details = await pkg.details({
    fields: ["system", "outputName", "outputs", "outputsToInstall", "drvPath"],
    meta: "all",
  });
  const { system, drvPath, meta, outputsToInstall = Object.keys(details.outputs) } = details;
  const outputs = outputsToInstall.map((name) => {
    const path = details.outputs[name];
    if (path) return [name, path] as const;
    throw path === null
      ? new FirnError("unsupported", `nix-env cannot install '${pkg.name}', which is content-addressed`, {
          hint: "use 'firn env install'",
        })
      : new FirnError("invalid-installable", `the package '${pkg.name}' has no output '${name}' to install`);
  });
  const targets: DerivedPath[] = drvPath
    ? [{ kind: "built", drvPath: directory.parse(drvPath), outputs: outputsToInstall }]
    : outputs.map(([, path]) => ({ kind: "opaque", path: directory.parse(path) }));
  const outPath = mainOutput(details) ?? "";
  return {
    element: { name: pkg.name, system, outPath, drvPath, outputs: Object.fromEntries(outputs), meta },
    targets,
  };
}
