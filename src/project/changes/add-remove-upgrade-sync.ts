// `add`, `remove`, `upgrade` and `sync`: each edits the list of packages, locks it and makes the tools equal to it.
import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import type { StorePath } from "../../formats/store-path.ts";
import { Workspace } from "../../packages/workspace.ts";
import { compareManifests } from "../../profile/manifest/compare.ts";
import { addGeneration, type CommitOptions } from "../../profile/generations/make-generation.ts";
import { currentNumber, withProfileLock } from "../../profile/generations/generations.ts";
import type { Manifest } from "../../profile/manifest/manifest.ts";
import type { Profile } from "../../profile/profile.ts";
import { addProfileTree } from "../../profile/symlink-tree.ts";
import { keepWithLink } from "../../store/collector/add-root.ts";
import { requireCapability, type Store } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import { listOf } from "../../system/text/suggestions.ts";
import { type Contents, installedIn, parseFiles } from "../asked-and-installed.ts";
import { editPackages, newProjectFile } from "../files/edit-packages.ts";
import { differingFiles, type Files, readFiles, sameFiles } from "../files/read-and-write.ts";
import { checkAdded, fromProjectFolder, selectPackages, withoutVersion } from "../package-texts.ts";
import { type Lock, type LockEntry, printFirnLock, sameSource } from "../files/firn-lock.ts";
import { type LockedSources, lockPackages } from "./lock-packages.ts";
import { changedVariables, type ProjectChange } from "./result.ts";
import { isOwnFlake } from "../files/portable-source.ts";
import type { Project } from "../project.ts";
import { writeChange, writeOwner } from "../records.ts";
import { syncedFiles } from "../cd-hook/trust-and-state.ts";
import { arrangeTools, buildTools, type Clash, type Tool } from "./build-tools.ts";
import { editedMeanwhile, publish, transact, withProjectLock } from "./transaction.ts";

/** Words are as the user typed them. */
export type Request =
  | { readonly kind: "add"; readonly words: readonly string[] }
  | { readonly kind: "remove" | "upgrade"; readonly words: readonly string[]; readonly all: boolean }
  | { readonly kind: "sync"; readonly frozen: boolean };

export interface ChangeOptions extends CommitOptions {
  /** Let the hook on cd use the project from now on. */
  readonly trust?: boolean;
}

interface Plan {
  readonly files: Files;
  readonly manifest: Manifest;
  readonly clashes: readonly Clash[];
  readonly flakeInputs: readonly StorePath[];
}

const mostAttempts = 3;

export async function changeProject(
  opened: Workspace,
  project: Project,
  asked: Request,
  options: ChangeOptions = {},
): Promise<ProjectChange> {
  const { context } = opened;
  const request: Request =
    asked.kind === "sync"
      ? asked
      : { ...asked, words: asked.words.map((word) => fromProjectFolder(word, context.cwd, project.folder)) };
  const workspace = workspaceIn(project, opened);
  try {
    return await withProjectLock(project, context, options, async () => {
      // An editor takes no lock, and a download may have taken minutes.
      for (let attempt = 0; attempt < mostAttempts; attempt++) {
        const before = readFiles(project.folder);
        const plan = await planChange(workspace, project, before, request, options);
        if (sameFiles(before, readFiles(project.folder)))
          return commit(workspace, project, before, plan, options);
        context.events.notice("the project's files were edited meanwhile; reading them again");
      }
      throw editedMeanwhile();
    });
  } finally {
    await workspace.close();
  }
}

/** Relative paths in the two files start at the project's folder. It must be closed. */
export function workspaceIn(project: Project, { options, context }: Workspace): Workspace {
  return new Workspace({ ...options, context: { ...context, cwd: project.folder } });
}

async function planChange(
  workspace: Workspace,
  project: Project,
  before: Files,
  request: Request,
  options: ChangeOptions,
): Promise<Plan> {
  const { store, context } = workspace;
  const contents = parseFiles(before, project);
  const isFrozen = request.kind === "sync" && request.frozen;
  const named = namedTexts(request, contents);
  const lock = new Map(contents.lock);
  // Only resolving a package anew can let its install scripts run.
  if (request.kind === "add" && context.settings["allow-scripts"].length > 0)
    named.forEach((text) => lock.delete(text));

  const { replace, append } = editFor(request, named, contents);
  for (;;) {
    const file = editPackages(before["firn.json"] ?? newProjectFile, { replace, append });
    const { packages } = parseFiles({ "firn.json": file }, project);
    const sources = isFrozen
      ? frozenSources(project, contents, before)
      : await lockPackages(workspace, project, packages, lock, request.kind === "upgrade" ? named : []);
    const { tools, flakeInputs } = await buildTools(workspace, project, sources, options);
    const { manifest, clashes } = arrangeTools(store, tools, context, options);
    const replaced = replacedBy(append, clashes);
    if (replaced.size === 0) {
      const lockFile = printFirnLock(lockOf(tools, contents.lock), before["firn.lock"]);
      return { files: { "firn.json": file, "firn.lock": lockFile }, manifest, clashes, flakeInputs };
    }
    for (const [old, successor] of replaced) replace.set(old, successor);
  }
}

function namedTexts(request: Request, { packages, lock }: Contents): readonly string[] {
  if (request.kind === "sync") return [];
  if (request.kind !== "add") return request.all ? packages : selectPackages(request.words, packages, lock);
  checkAdded(request.words);
  return request.words;
}

function editFor(
  { kind }: Request,
  named: readonly string[],
  { packages }: Contents,
): { replace: Map<string, string | undefined>; append: readonly string[] } {
  const added = kind === "add" ? named : [];
  const successorOf = (old: string): string | undefined =>
    kind === "remove" && named.includes(old)
      ? undefined
      : (added.find((text) => withoutVersion(text) === withoutVersion(old)) ?? old);
  return { replace: new Map(packages.map((old) => [old, successorOf(old)])), append: added };
}

/** As in a profile, an added package replaces one of the same name if their files clash. */
function replacedBy(added: readonly string[], clashes: readonly Clash[]): Map<string, string> {
  return new Map(
    clashes.flatMap(({ earlier, later }) => {
      const [old, successor] = added.includes(later.text) ? [earlier, later] : [later, earlier];
      const replaces =
        old.name === successor.name && added.includes(successor.text) && !added.includes(old.text);
      return replaces ? [[old.text, successor.text]] : [];
    }),
  );
}

function frozenSources(project: Project, { packages, lock }: Contents, files: Files): LockedSources {
  const unlocked = packages.filter((text) => !lock.has(text));
  const unwanted = [...lock.keys()].filter((text) => !packages.includes(text));
  const fault = !files["firn.lock"]
    ? "does not exist"
    : unlocked.length > 0
      ? `lacks ${listOf(unlocked)}`
      : unwanted.length > 0 && `has ${listOf(unwanted)}, which firn.json does not ask for`;
  if (!fault) return new Map(packages.map((text) => [text, lock.get(text)!.source]));
  throw new FirnError("lock-file-outdated", `'${join(project.folder, "firn.lock")}' ${fault}`, {
    hint: "run 'firn sync', and commit firn.lock",
    details: { unlocked, unwanted },
  });
}

/** An entry whose source is the same stays as it is, whatever version this platform has for it. */
function lockOf(tools: readonly Tool[], earlier: Lock): Lock {
  return new Map(
    tools.map(({ text, name, element: { version, source } }): [string, LockEntry] => {
      const old = earlier.get(text);
      if (old && sameSource(old.source, source)) return [text, old];
      return [text, { name, version: isOwnFlake(source) ? undefined : version, source }];
    }),
  );
}

async function commit(
  { store, context }: Workspace,
  project: Project,
  before: Files,
  { files: after, manifest, clashes, flakeInputs }: Plan,
  { command, dryRun = false, trust = false }: ChangeOptions,
): Promise<ProjectChange> {
  const { folder, profile } = project;
  const previous = currentNumber(profile) ?? null;
  const changes = compareManifests(await installedIn(profile, () => store), manifest);
  const synced = syncedFiles(project);
  const variables = changedVariables(synced, after);
  const files = differingFiles(before, after).toSorted();
  const change = {
    project: folder,
    profile,
    previous,
    generation: previous,
    changes,
    variables,
    files,
    dryRun,
  };
  if (dryRun) return change;

  const tree = await addProfileTree(store, manifest, context);
  const outcome = { from: before, to: after, synced: after, trust };
  if (changes.length + variables.length + files.length === 0 && isInStore(profile, store)) {
    publish(project, outcome);
    await keepWithLink(store, profile, flakeInputs);
    return change;
  }
  for (const { file, earlier, later } of clashes) {
    context.events.warn(
      `'${earlier.text}' and '${later.text}' both have '${file}'; that of '${earlier.text}' is used`,
      "the one that stands first in firn.json wins",
    );
  }
  writeOwner(project, context);
  const generation = await transact(project, context, (begin) =>
    withProfileLock(profile, context, {}, () =>
      addGeneration(store, profile, tree, context, { command }, (number) => {
        writeChange(project, number, { previous, synced, before, after });
        begin({ ...outcome, generation: number });
      }),
    ),
  );
  await keepWithLink(store, profile, flakeInputs);
  return { ...change, generation };
}

/** After `firn store move`, the same packages must be linked anew. */
function isInStore(profile: Profile, store: Store): boolean {
  const { physicalDirectory } = requireCapability(store, "files");
  return existsSync(profile) && dirname(realpathSync(profile)) === realpathSync(physicalDirectory);
}
