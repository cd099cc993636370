// Which program a package or an app stands for.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { upstreamPlaceholder } from "../formats/derivation/derivation.ts";
import { type BuiltPath, pathsOf } from "../formats/derived-path.ts";
import { splitPackageName } from "../formats/package-name.ts";
import { nameOf, type StorePath } from "../formats/store-path.ts";
import { resolveLinks, toPhysical } from "../store/rootless/private-root.ts";
import type { Store } from "../store/store.ts";
import { bytesToText } from "../system/text/bytes.ts";
import { errnoOf, FirnError } from "../system/errors.ts";
import { listOf } from "../system/text/suggestions.ts";
import {
  buildTargets,
  evaluateInstallable,
  realisePaths,
  type Target,
  versionedNameOf,
} from "../packages/installables/build.ts";
import type { Installable, ValueInstallable } from "../packages/installables/installable.ts";
import type { Workspace } from "../packages/workspace.ts";
import type { Environment } from "../system/process/environment.ts";

/** A program that is ready to take Firn's place. */
export interface Program {
  /** A path, or a name to look up in the PATH of `env`. */
  readonly program: string;
  readonly args: readonly string[];
  readonly env: Environment;
  /** The folder to start in, if it is not the current one. */
  readonly cwd?: string;
  /** Store files that the program holds open, so that the collector keeps them while it runs. */
  readonly holds?: readonly string[];
  /** Open files that it inherits. */
  readonly descriptors?: readonly number[];
}

/** Builds what `run` needs, and gives the program's full store path. */
export async function buildProgram(installable: Installable, workspace: Workspace): Promise<string> {
  const isApp =
    installable.kind === "value" &&
    installable.origin.kind === "flake" &&
    /^(apps|defaultApp)$/.test(installable.attributePath[0]!);
  if (isApp) return buildApp(installable, workspace);

  const target = withProgramOutput(await evaluateInstallable(installable, workspace));
  const [built] = await buildTargets([target], workspace);
  return chooseProgram(target, pathsOf(built!.built), workspace.store);
}

async function buildApp({ value, attributePath }: ValueInstallable, workspace: Workspace): Promise<string> {
  if ((await value.get("type").string()) !== "app") {
    throw new FirnError(
      "invalid-flake",
      `the attribute '${attributePath.join(".")}' should have the type 'app'`,
      {
        hint: 'an app is { type = "app"; program = "${package}/bin/name"; }',
      },
    );
  }
  const { bytes, context } = await value.get("program").render({ format: "string" });
  const { store } = workspace;
  const program = fillPlaceholders(bytesToText(bytes), await realisePaths(context, workspace), store);
  if (store.directory.contains(program)) return program;
  throw new FirnError("no-program", `the app's program '${program}' is not in the Nix store`);
}

/** A content-addressed output is only a placeholder until it is built. */
function fillPlaceholders(text: string, built: readonly BuiltPath[], store: Store): string {
  let filled = text;
  for (const input of built) {
    if (input.kind === "opaque") continue;
    for (const [name, path] of input.outputs)
      filled = filled.replaceAll(upstreamPlaceholder(input.drvPath, name), store.directory.print(path));
  }
  return filled;
}

/** Unless outputs are named, a program is in the output that the value stands for, or in `bin`. */
function withProgramOutput(target: Target): Target {
  const { installable, path, package: summary } = target;
  if (!summary || path.kind !== "built" || (installable.kind === "value" && installable.outputs))
    return target;
  const hasBin = !summary.outputSpecified && summary.outputNames.includes("bin");
  return {
    ...target,
    path: { ...path, outputs: [...new Set([summary.outputName, ...(hasBin ? ["bin"] : [])])].sort() },
  };
}

async function chooseProgram(target: Target, outputs: readonly StorePath[], store: Store): Promise<string> {
  const { installable, package: summary } = target;
  const programs = new Map(
    outputs.flatMap((path) => programsIn(join(store.directory.print(path), "bin"), store)),
  );
  const names = [...programs.keys()].sort();
  const main = summary?.meta.mainProgram;
  const fullName = summary?.name ?? nameOf(outputs[0]!);
  const candidates =
    typeof main === "string"
      ? [main]
      : [
          (await versionedNameOf(target))?.pname,
          splitPackageName(fullName).name,
          names.length === 1 ? names[0] : undefined,
        ];
  const chosen = candidates.find((name) => name !== undefined && programs.has(name));
  if (chosen !== undefined) return programs.get(chosen)!;

  const fault =
    names.length === 0
      ? "has no program"
      : typeof main === "string"
        ? `lacks its main program '${main}'; it has ${listOf(names)}`
        : `has several programs: ${listOf(names)}`;
  throw new FirnError("no-program", `the package '${fullName}' ${fault}`, {
    hint:
      names.length === 0
        ? "'firn build' shows what it holds"
        : `choose one, as in 'firn shell ${installable.text} --command ${names[0]}'`,
    details: { programs: names },
  });
}

function programsIn(bin: string, store: Store): [name: string, path: string][] {
  const folder = resolveLinks(store, bin);
  if (folder === undefined) return [];
  try {
    // A name with a dot in front is the real program behind a wrapper.
    return readdirSync(toPhysical(store, folder))
      .filter((name) => !name.startsWith("."))
      .map((name) => [name, join(bin, name)]);
  } catch (error) {
    if (errnoOf(error) === "ENOTDIR") return [];
    throw error;
  }
}
