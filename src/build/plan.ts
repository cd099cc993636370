// Works out what would be built and what downloaded, without doing either.
import { isInstallation } from "../formats/derivation/kinds.ts";
import type { DerivedPath } from "../formats/derived-path.ts";
import type { OutputId } from "../formats/build-trace-entry.ts";
import type { StoreDirectory } from "../formats/store-directory.ts";
import type { StorePath } from "../formats/store-path.ts";
import { sortTopologically } from "../store/closure/closure.ts";
import type { BuildMode, Store } from "../store/store.ts";
import { completeClosures } from "../store/substitution/substituters.ts";
import type { Context } from "../system/context.ts";
import type { Events } from "../system/events.ts";
import { inputOutputsOf } from "./build-trace.ts";
import { DerivationGraph, type Node } from "./derivation-graph.ts";

export interface Plan {
  /** Derivations, each after its inputs. */
  readonly build: readonly StorePath[];
  /** Those of them that are installations. */
  readonly install?: readonly StorePath[];
  readonly substitute: readonly StorePath[];
  /** Paths that are missing, and that can be neither built nor downloaded. */
  readonly unknown: readonly StorePath[];
  readonly downloadSize: number;
  /** The size of the downloads once they are unpacked. */
  readonly narSize: number;
}

/** What `realise` would do. It changes nothing in the store. */
export async function planRealisation(
  store: Store,
  targets: readonly DerivedPath[],
  context: Context,
  { mode = "normal", evalStore = store }: RealiseOptions = {},
): Promise<Plan> {
  const graph = new DerivationGraph(store, evalStore, context);
  try {
    return await new Planner(graph).plan(targets, mode);
  } finally {
    await graph.close();
  }
}

/** Tells the user of a plan, unless there is nothing to do. */
export function announcePlan(plan: Plan, directory: StoreDirectory, events: Events): void {
  const print = (paths: readonly StorePath[]): string[] => paths.map((path) => directory.print(path));
  const [build, substitute, unknown] = [print(plan.build), print(plan.substitute), print(plan.unknown)];
  if (build.length + substitute.length + unknown.length === 0) return;
  events.emit({
    type: "plan",
    ...plan,
    build,
    install: plan.install && print(plan.install),
    substitute,
    unknown,
  });
}

/** Visits each derivation once, and asks the caches about all that it can at the same time. */
export class Planner {
  private readonly builds = new Map<StorePath, Node>();
  /** Paths to download, each with the derivation that could build it instead. */
  private readonly downloads = new Map<StorePath, Node | undefined>();

  constructor(private readonly graph: DerivationGraph) {}

  async plan(targets: readonly DerivedPath[], mode: BuildMode): Promise<Plan> {
    await Promise.all(targets.map((target) => this.wantTarget(target, mode)));
    for (;;) {
      const { batch, blockers } = completeClosures(
        await this.graph.substituters.findClosure(this.downloads.keys()),
      );
      // A cache may have an output, but not all that this refers to.
      const toBuild = [...this.downloads].filter(([path, node]) => node && blockers.has(path));
      if (toBuild.length > 0) {
        for (const [path] of toBuild) {
          this.graph.substituters.checkFallback(blockers.get(path)!);
          this.downloads.delete(path);
        }
        await Promise.all(toBuild.map(([, node]) => this.wantBuild(node!)));
        continue;
      }
      const install = [...this.builds].flatMap(([path, { derivation }]) =>
        isInstallation(derivation) ? [path] : [],
      );
      const infos = batch.map(({ info }) => info);
      return {
        build: this.buildsInOrder(),
        install: install.length > 0 ? install : undefined,
        substitute: infos.map(({ path }) => path),
        unknown: [...new Set(blockers.values())].sort(),
        downloadSize: infos.reduce((sum, { download }) => sum + (download?.size ?? 0), 0),
        narSize: infos.reduce((sum, { narSize }) => sum + narSize, 0),
      };
    }
  }

  private async wantTarget(target: DerivedPath, mode: BuildMode): Promise<void> {
    const { graph } = this;
    const path = target.kind === "opaque" ? target.path : target.drvPath;
    if (!(await graph.isValid(path, graph.derivations))) return void this.downloads.set(path, undefined);
    if (target.kind === "opaque") return;
    await Promise.all((await graph.select(path, target.outputs)).map((id) => this.wantOutput(id)));
    if (mode === "check") await this.wantBuild(await graph.load(path));
  }

  private async wantOutput(id: OutputId): Promise<void> {
    const { graph } = this;
    const node = await graph.load(id.drvPath);
    const path = await graph.locate(id);
    if (this.builds.has(node.drvPath) || (path && (this.downloads.has(path) || (await graph.isValid(path)))))
      return;
    if (path && (await graph.maySubstitute(node))) {
      if (await graph.substituters.find(path)) return void this.downloads.set(path, node);
      graph.substituters.checkFallback(path);
    }
    await this.wantBuild(node);
  }

  private async wantBuild(node: Node): Promise<void> {
    if (this.builds.has(node.drvPath)) return;
    this.builds.set(node.drvPath, node);
    await Promise.all(inputOutputsOf(node.derivation).map((id) => this.wantOutput(id)));
  }

  private buildsInOrder(): StorePath[] {
    const items = [...this.builds].map(([path, { derivation }]) => ({
      path,
      references: [...derivation.inputDerivations.keys()],
    }));
    return sortTopologically(items).map(({ path }) => path);
  }
}

export interface RealiseOptions {
  readonly mode?: BuildMode;
  /** The store with the derivations, if it is not the one to build in. */
  readonly evalStore?: Store;
}
