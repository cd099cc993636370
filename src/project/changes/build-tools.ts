// From locked sources to packages in the store, and to the manifest that holds them.
import { join } from "node:path";
import { storedInputs } from "../../flake/inputs-in-store.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { buildCandidates, type Candidate } from "../../packages/profile-changes/package-to-install.ts";
import { withSources } from "../../packages/profile-changes/reopen-sources.ts";
import type { Workspace } from "../../packages/workspace.ts";
import { listFolder, listGenerations } from "../../profile/generations/generations.ts";
import {
  defaultPriority,
  type Element,
  type Manifest,
  manifestOf,
  type Source,
} from "../../profile/manifest/manifest.ts";
import type { Profile } from "../../profile/profile.ts";
import { mergeElements } from "../../profile/symlink-tree.ts";
import { requireCapability, type Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { hasCode } from "../../system/errors.ts";
import { installedIn } from "../asked-and-installed.ts";
import { sameSource } from "../files/firn-lock.ts";
import { type LockedSources, withPackageInErrors } from "./lock-packages.ts";
import { explainRefusal } from "./refused-by-nixpkgs.ts";
import { checkSameTree, isOwnFlake } from "../files/portable-source.ts";
import { type Project, projectsFolder } from "../project.ts";

export interface Tool {
  /** What firn.json has for it. */
  readonly text: string;
  readonly name: string;
  readonly element: Element & { readonly source: Source };
}

/** Two tools that have a file of the same name. */
export interface Clash {
  readonly file: string;
  readonly earlier: Tool;
  readonly later: Tool;
}

/**
 * Gets each package into the store. One that a project has installed from the same source needs no evaluation.
 * The project's own flakes are evaluated every time, and `flakeInputs` are the sources that they need for it.
 */
export async function buildTools(
  workspace: Workspace,
  project: Project,
  locked: LockedSources,
  options: { readonly dryRun?: boolean },
): Promise<{ tools: Tool[]; flakeInputs: StorePath[] }> {
  const found = await findInstalled(workspace, project, locked);
  const flakeInputs: StorePath[] = [];
  const missing: (Candidate & { text: string })[] = [];
  await withSources(workspace, "locked", async (sources) => {
    for (const [text, source] of locked) {
      if (found.has(text)) continue;
      await withPackageInErrors("install", text, async () => {
        await checkSameTree(source, sources);
        const installable = await sources.resolve(source);
        const candidate = await sources.candidateOf(source, installable).catch((error: unknown) => {
          throw explainRefusal(error, text, source);
        });
        missing.push({ ...candidate, text });
        if (isOwnFlake(source) && installable.kind === "value" && installable.origin.kind === "flake")
          flakeInputs.push(...(await storedInputs(installable.origin.flake, workspace.store)));
      });
    }
  });
  for (const built of await buildCandidates(missing, workspace, options)) found.set(built.text, built);
  const tools = [...locked].map(([text, source]) => {
    const { name, element } = found.get(text)!;
    return { text, name, element: { ...element, source, priority: defaultPriority } };
  });
  return { tools, flakeInputs };
}

/** The collector keeps a project's tools but not their sources, so this is what makes a sync work offline. */
async function findInstalled(
  { store, context }: Workspace,
  project: Project,
  locked: LockedSources,
): Promise<Map<string, Pick<Tool, "name"> & { element: Element }>> {
  const found = new Map<string, { name: string; element: Element }>();
  const wanted = [...locked].filter(([, source]) => !isOwnFlake(source));
  for (const [profile, generation] of placesToLook(project, context)) {
    if (found.size === wanted.length) break;
    for (const [name, element] of await installedIn(profile, () => store, generation)) {
      for (const [text, source] of wanted) {
        if (!found.has(text) && sameSource(source, element.source) && (await holdPaths(store, element)))
          found.set(text, { name, element });
      }
    }
  }
  return found;
}

/** The project's own generations, then the other projects, of which it may be a copy. */
function* placesToLook({ profile }: Project, context: Context): Iterable<[Profile, number?]> {
  yield [profile];
  for (const { number } of listGenerations(profile).reverse()) yield [profile, number];
  for (const name of listFolder(projectsFolder(context)))
    yield [join(projectsFolder(context), name, "profile") as Profile];
}

/** Makes the element's paths temporary roots, and tells whether this store has them. */
async function holdPaths(store: Store, { storePaths }: Element): Promise<boolean> {
  if (!storePaths.every((path) => store.directory.contains(path))) return false;
  const paths = storePaths.map((path) => store.directory.parse(path));
  await requireCapability(store, "roots").addTemporary(paths);
  return (await store.queryValidPaths(paths)).size === paths.length;
}

/** As on PATH, the earlier of two tools supplies a file that both have. */
export function arrangeTools(
  store: Store,
  tools: readonly Tool[],
  context: Context,
  { dryRun }: { readonly dryRun?: boolean },
): { manifest: Manifest; clashes: Clash[] } {
  // A dry run has no files to look at, but two versions of one package nearly always clash.
  const fileOf = (pair: readonly [Tool, Tool]): string | undefined =>
    dryRun ? (pair[0].name === pair[1].name ? "bin" : undefined) : clashingFile(store, pair, context);
  const clashes = dryRun || clashingFile(store, tools, context) ? findClashes(tools, fileOf) : [];
  const priorities = new Map<Tool, number>();
  for (const { earlier, later } of clashes) {
    const [winning = defaultPriority, own = defaultPriority] = [
      priorities.get(earlier),
      priorities.get(later),
    ];
    priorities.set(later, Math.max(own, winning + 1));
  }
  const arranged = tools.map((tool) => ({
    ...tool,
    element: { ...tool.element, priority: priorities.get(tool) ?? defaultPriority },
  }));
  return { manifest: manifestOfTools(arranged), clashes };
}

function manifestOfTools(tools: readonly Tool[]): Manifest {
  return manifestOf(tools.map(({ name, element }) => [name, element]));
}

function findClashes(tools: readonly Tool[], fileOf: (pair: [Tool, Tool]) => string | undefined): Clash[] {
  return tools.flatMap((later, index) =>
    tools.slice(0, index).flatMap((earlier) => {
      const file = fileOf([earlier, later]);
      return file === undefined ? [] : { file, earlier, later };
    }),
  );
}

function clashingFile(store: Store, tools: readonly Tool[], context: Context): string | undefined {
  try {
    mergeElements(store, manifestOfTools(tools), context);
    return undefined;
  } catch (error) {
    if (hasCode(error, "file-clash")) return error.details!.file as string;
    throw error;
  }
}
