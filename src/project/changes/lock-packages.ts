// From the texts in firn.json to locked sources. What is locked stays so, unless it is to be upgraded.
import { createLoader } from "../../flake/lock/lock-flake.ts";
import { parseFlakeReference } from "../../flake/reference.ts";
import type { RegistryEntry } from "../../flake/registry/registry-file.ts";
import { Resolver } from "../../packages/installables/parse-and-resolve.ts";
import { sourceOf } from "../../packages/profile-changes/package-to-install.ts";
import { withSources } from "../../packages/profile-changes/reopen-sources.ts";
import { sourcesTogether } from "../../packages/profile-changes/dependent-tools.ts";
import { Workspace } from "../../packages/workspace.ts";
import type { Source } from "../../profile/manifest/manifest.ts";
import { FirnError, hasCode, toFirnError } from "../../system/errors.ts";
import { showUrl } from "../../system/http/urls.ts";
import { refuseCredential } from "../package-texts.ts";
import type { Lock } from "../files/firn-lock.ts";
import { portableSource } from "../files/portable-source.ts";
import type { Project } from "../project.ts";

/** Sources by their texts, in the order of firn.json. */
export type LockedSources = ReadonlyMap<string, Source>;

/** Puts the package's text before the message of an error. `action` is a verb. */
export async function withPackageInErrors<T>(
  action: string,
  text: string,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (thrown) {
    const cause = toFirnError(thrown);
    if (cause.code === "interrupted" || cause.message.includes(showUrl(text))) throw cause;
    throw new FirnError(cause.code, `cannot ${action} '${showUrl(text)}': ${cause.message}`, cause);
  }
}

export async function lockPackages(
  workspace: Workspace,
  project: Project,
  texts: readonly string[],
  lock: Lock,
  upgrading: readonly string[],
): Promise<LockedSources> {
  const present = new Map(texts.flatMap((text) => (lock.has(text) ? [[text, lock.get(text)!.source]] : [])));
  await withSources(workspace, "latest", async (sources) => {
    for (const [text, source] of present) {
      if (!upgrading.includes(text)) continue;
      const renewed = await withPackageInErrors("upgrade", text, () => sources.renew(source));
      present.set(text, portableSource(renewed, text, project));
    }
  });
  const members: { source: Source; isNew: boolean }[] = [];
  for (const text of texts) {
    const source =
      present.get(text) ??
      (await withPackageInErrors("lock", text, () =>
        lockNew(workspace, project, text, [...present.values()]),
      ));
    members.push({ source, isNew: !present.has(text) || upgrading.includes(text) });
  }
  // Even if nothing is new: git may have merged the lock from two that were each fitted by themselves.
  const sources = await sourcesTogether(members, workspace);
  return new Map(texts.map((text, index) => [text, sources[index]!]));
}

/** A package comes from the nixpkgs that the project has already, so that they share their libraries, if it is there. */
export async function lockNew(
  workspace: Workspace,
  project: Project,
  text: string,
  present: readonly Source[],
): Promise<Source> {
  refuseCredential(text);
  const resolveIn = async (chosen: Workspace): Promise<Source> =>
    portableSource(await sourceOf(await new Resolver(chosen).resolve(text), chosen), text, project);
  const overrideFlakes = await lockedRegistryEntries(present, workspace);
  if (overrideFlakes.length === 0) return resolveIn(workspace);
  const pinned = new Workspace({ ...workspace.options, lock: { ...workspace.lock, overrideFlakes } });
  try {
    return await resolveIn(pinned);
  } catch (error) {
    if (!hasCode(error, "package-not-found")) throw error;
    return await resolveIn(workspace);
  } finally {
    await pinned.close();
  }
}

async function lockedRegistryEntries(
  sources: readonly Source[],
  { lock, evalStore, context }: Workspace,
): Promise<RegistryEntry[]> {
  const { registries } = await createLoader(lock, evalStore, context);
  const entries: RegistryEntry[] = [];
  for (const source of sources) {
    if (source.kind !== "flake" || source.lock || !source.originalUrl.startsWith("flake:")) continue;
    const { reference } = await registries.resolve(parseFlakeReference(source.url));
    entries.push({ from: parseFlakeReference(source.originalUrl).input, to: reference });
  }
  return entries;
}
