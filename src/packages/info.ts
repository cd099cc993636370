// What a package says about itself. Nothing is built or downloaded for it.
import { printAttributePath } from "../eval/attribute-path.ts";
import type { NixValue } from "../eval/nix-value.ts";
import { FirnError } from "../system/errors.ts";
import { isJsonObject, type Json, type JsonObject } from "../system/text/json.ts";
import type { Installable } from "./installables/installable.ts";
import type { Workspace } from "./workspace.ts";

export type PackageInfo = {
  readonly attrPath: string | null;
  readonly name: string;
  readonly pname: string;
  readonly version: string;
  readonly description: string | null;
  /** SPDX identifiers where the package gives them. */
  readonly licenses: readonly string[];
  readonly homepage: string | null;
  readonly mainProgram: string | null;
  readonly outputs: readonly string[];
  /** `FILE:LINE`. */
  readonly position: string | null;
};

const metaAttributes = ["description", "homepage", "license", "mainProgram", "position"];

export async function packageInfo(installable: Installable, workspace: Workspace): Promise<PackageInfo> {
  const summary =
    installable.kind === "value" &&
    (await installable.value.derivation({
      fields: ["pname", "version", "outputNames"],
      meta: metaAttributes,
    }));
  if (!summary) {
    throw new FirnError("invalid-installable", `'${installable.text}' is not a package`, {
      hint:
        installable.kind === "path"
          ? "'firn path-info' describes a store path"
          : "'firn eval' prints any value",
    });
  }
  const { name, pname, version, outputNames } = summary;
  const { origin } = installable;
  const meta = {
    ...summary.meta,
    ...(origin.kind === "npm" && (await npmMeta(`${origin.request.name}@${version}`, workspace))),
  };
  return {
    attrPath: printAttributePath(installable.attributePath) || null,
    name,
    pname,
    version,
    description: textOf(meta.description),
    licenses: [meta.license ?? []].flat().flatMap((license: Json) => nameOfLicense(license) ?? []),
    homepage: textOf([meta.homepage].flat()[0]),
    mainProgram: textOf(meta.mainProgram),
    outputs: outputNames,
    position:
      origin.kind === "npm" ? null : await definedAt(installable.value, textOf(meta.position), workspace),
  };
}

function textOf(value: Json | undefined): string | null {
  return typeof value === "string" ? value : null;
}

function nameOfLicense(license: Json): string | null {
  return textOf(isJsonObject(license) ? (license.spdxId ?? license.shortName ?? license.fullName) : license);
}

/** A file of a flake is named after a store path that need not exist, so its place on this machine is asked for. */
async function definedAt(
  value: NixValue,
  stated: string | null,
  { evaluator }: Workspace,
): Promise<string | null> {
  if (stated === null) {
    const own = await value.position("name");
    return own?.file.startsWith("/") ? `${own.file}:${own.line}` : null;
  }
  const [, file, line] = /^(\/.*):(\d+)$/s.exec(stated) ?? [];
  if (file === undefined) return stated;
  // Evaluating the package first opens the tree that the file is in.
  const path = evaluator.expression("package: file: builtins.seq package.name file").apply(value, file);
  return `${await path.physicalPath()}:${line}`;
}

/** A lock holds no descriptions, so the registry is asked. */
async function npmMeta(spec: string, { context }: Workspace): Promise<JsonObject> {
  const { viewPackage } = await import("../npm/query-registry.ts");
  const [meta = {}] = await viewPackage(spec, ["description", "homepage", "license"], context);
  return meta;
}
