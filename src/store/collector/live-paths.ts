// All valid paths at one moment, and which of them are alive.
import type { StorePath } from "../../formats/store-path.ts";
import type { Database } from "../../system/sqlite/database.ts";
import type { ClosureOptions } from "../closure/closure.ts";
import { damaged } from "../local/open-database.ts";
import type { LocalState } from "../local/move-into-place.ts";

export interface GraphNode {
  readonly path: StorePath;
  /** In no particular order. */
  references: StorePath[];
  /** Its outputs or its deriver, where a setting keeps those alive with it. */
  readonly alsoKeeps: StorePath[];
}

export class StoreGraph {
  /** Each live path, with the holder of a root that reaches it. */
  readonly alive = new Map<StorePath, string>();

  private constructor(readonly nodes: ReadonlyMap<StorePath, GraphNode>) {}

  /** Fails if the database is damaged: a lost row would make a live path look dead. */
  static load(local: LocalState, keep: ClosureOptions): StoreGraph {
    local.database.checkIntegrity();
    return local.database.read((database) => new StoreGraph(readNodes(database, local, keep)));
  }

  /** Marks a path and all that it keeps. */
  markAlive(root: StorePath, holder: string): void {
    const pending = [root];
    for (let path; (path = pending.pop());) {
      const node = this.nodes.get(path);
      if (!node || this.alive.has(path)) continue;
      this.alive.set(path, holder);
      for (const next of node.references) pending.push(next);
      for (const next of node.alsoKeeps) pending.push(next);
    }
  }

  deadNodes(): GraphNode[] {
    return [...this.nodes.values()].filter(({ path }) => !this.alive.has(path));
  }
}

function readNodes(
  connection: Database,
  { database, layout }: LocalState,
  keep: ClosureOptions,
): Map<StorePath, GraphNode> {
  const byId = new Map<number, GraphNode>();
  const nodeOf = (id: number): GraphNode => {
    const node = byId.get(id);
    if (node) return node;
    throw damaged(layout, `it refers to the path with id ${id}, but has none`);
  };

  for (const { id, path, deriver } of connection.all<{ id: number; path: string; deriver: string | null }>(
    "select id, path, deriver from ValidPaths",
  )) {
    const alsoKeeps = keep.derivers && deriver ? [database.parse(deriver)] : [];
    byId.set(id, { path: database.parse(path), references: [], alsoKeeps });
  }
  const references = "select referrer, json_group_array(reference) as targets from Refs group by referrer";
  for (const { referrer, targets } of connection.all<{ referrer: number; targets: string }>(references)) {
    nodeOf(referrer).references = (JSON.parse(targets) as number[]).map((target) => nodeOf(target).path);
  }
  const outputs = keep.outputs
    ? connection.all<{ drv: number; path: string }>("select drv, path from DerivationOutputs")
    : [];
  for (const { drv, path } of outputs) nodeOf(drv).alsoKeeps.push(database.parse(path));
  return new Map([...byId.values()].map((node) => [node.path, node]));
}
