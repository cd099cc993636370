// From an installable to its build environment, and to a bash that is in it.
import { basename, join } from "node:path";
import type { NixValue } from "../../eval/nix-value.ts";
import { storedInputs } from "../../flake/inputs-in-store.ts";
import type { Flake } from "../../flake/open.ts";
import { pathsOf } from "../../formats/derived-path.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import type { Profile } from "../../profile/profile.ts";
import { standaloneSearchPath } from "../../store/rootless/launch.ts";
import { hasPrivateRoot, toPhysical } from "../../store/rootless/private-root.ts";
import { keepWithLink } from "../../store/collector/add-root.ts";
import { requirePathInfo, type Store } from "../../store/store.ts";
import { FirnError, isFailure } from "../../system/errors.ts";
import { buildInstallables, evaluateInstallable } from "../../packages/installables/build.ts";
import type { Installable } from "../../packages/installables/installable.ts";
import type { Workspace } from "../../packages/workspace.ts";
import { type BuildEnvironment, foldersOf, scalarOf, searchPath } from "./build-environment.ts";
import { readEnvironment, type RecordedEnvironment, recordEnvironment } from "./record-environment.ts";
import type { ScriptOptions } from "./rc-script.ts";

/** A recorded environment, with where it came from and how it is to be set up. */
export interface Development extends RecordedEnvironment {
  readonly installable: Installable;
  readonly workspace: Workspace;
  readonly scriptOptions: ScriptOptions;
}

/** Takes a package, a .drv file, an output of one, or an environment that was recorded before. */
export async function environmentFor(
  installable: Installable,
  workspace: Workspace,
): Promise<RecordedEnvironment> {
  const { store, context } = workspace;
  const { path: target } = await evaluateInstallable(installable, workspace);
  if (target.kind === "built") return recordEnvironment(store, target.drvPath, context);

  await store.roots?.addTemporary([target.path]);
  const { deriver } = await requirePathInfo(store, target.path);
  if (target.path.endsWith("-env")) return readEnvironment(store, target.path);
  const drvPath = isDerivationPath(target.path) ? target.path : deriver;
  if (drvPath) return recordEnvironment(store, drvPath, context);
  throw new FirnError(
    "invalid-installable",
    `'${installable.text}' has no derivation to take an environment from`,
  );
}

/** Points a profile at an environment. It also keeps the flake's inputs, so that the project opens offline. */
export async function keepInProfile(
  profile: Profile,
  { path }: RecordedEnvironment,
  installable: Installable,
  { store, context }: Workspace,
): Promise<void> {
  const { setProfile } = await import("../../profile/generations/make-generation.ts");
  await setProfile(store, profile, path, context);
  const flake = flakeOf(installable);
  await keepWithLink(store, profile, flake ? await storedInputs(flake, store) : []);
}

/** The environment as it works with no namespace. Undefined if its programs must see the store. */
export async function onHost(
  environment: BuildEnvironment,
  store: Store,
): Promise<BuildEnvironment | undefined> {
  if (!hasPrivateRoot(store)) return environment;
  if (builderOf(environment) !== undefined) return undefined;
  const folders = await standaloneSearchPath(store, foldersOf(environment, "PATH"));
  if (!folders) return undefined;
  const data = foldersOf(environment, "XDG_DATA_DIRS").map((folder) => toPhysical(store, folder));
  const variables = {
    PATH: searchPath(folders),
    ...(data.length > 0 && { XDG_DATA_DIRS: searchPath(data) }),
  };
  return { ...environment, variables: { ...environment.variables, ...variables } };
}

/** The bash that recorded the environment, which is sure to understand it. */
export function builderOf(environment: BuildEnvironment): string | undefined {
  const builder = scalarOf(environment, "builder");
  return builder !== undefined && basename(builder) === "bash" ? builder : undefined;
}

/** Builds `bashInteractive` of a package set, since stdenv's own bash has no line editing. Undefined if that fails. */
export async function buildBash(
  nixpkgs: NixValue,
  workspace: Workspace,
): Promise<{ path: StorePath; program: string } | undefined> {
  try {
    const found = await nixpkgs.first([
      ["bashInteractive"],
      ["legacyPackages", workspace.context.settings.system, "bashInteractive"],
    ]);
    if (!found.found) return undefined;
    const bash: Installable = {
      kind: "value",
      text: "bashInteractive",
      value: found.value,
      attributePath: [],
      outputs: ["out"],
      origin: { kind: "expression" },
    };
    const [target] = await buildInstallables([bash], workspace);
    const path = pathsOf(target!.built)[0]!;
    return { path, program: join(workspace.store.directory.print(path), "bin/bash") };
  } catch (error) {
    if (!isFailure(error)) throw error;
    workspace.context.events.info(
      `using this machine's bash, as nixpkgs' is not to be had: ${error.message}`,
    );
    return undefined;
  }
}

/** The `nixpkgs` input of the flake that an installable is from. */
export async function nixpkgsOf(installable: Installable): Promise<NixValue | undefined> {
  const found = await flakeOf(installable)?.value.first([["inputs", "nixpkgs"]]);
  return found?.found ? found.value : undefined;
}

/** The folder of the local flake that an installable is from, where its phases expect to run. */
export function sourceFolderOf(installable: Installable): string | undefined {
  const tree = flakeOf(installable)?.source.tree;
  return tree?.kind === "local" ? tree.root : undefined;
}

function flakeOf(installable: Installable): Flake | undefined {
  return installable.kind === "value" && installable.origin.kind === "flake"
    ? installable.origin.flake
    : undefined;
}
