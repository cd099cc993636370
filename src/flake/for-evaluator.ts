// A locked flake in the form that the evaluator takes.
import type { LockedGraph, LockedNode, NodeSource } from "../eval/locked-graph.ts";
import { isRelative } from "../fetch/input.ts";
import type { Source } from "../fetch/source.ts";
import { findInput } from "./lock/follows-and-overrides.ts";
import type { Place } from "./loader.ts";
import { isFollows, type LockedInput, lockedInputs, type LockNode, nodeKeys } from "./lock/lock-file.ts";

/** The graph of the flake at a place, with `follows` resolved. */
export function toGraph({ source, dir }: Place, lock: LockNode): LockedGraph {
  const keys = nodeKeys(lock);
  const keyAt = (path: readonly string[]): string => keys.get(findInput(lock, path)!)!;
  const inputsOf = (node: LockNode): LockedNode["inputs"] =>
    Object.fromEntries(
      [...node.inputs]
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([name, edge]) => [name, isFollows(edge) ? keyAt(edge.follows) : keys.get(edge)!]),
    );
  const fetched = (tree: Source): NodeSource => ({ kind: "fetched", source: tree });
  const sourceOf = ({ locked: { input }, parent = [], source: tree }: LockedInput): NodeSource => {
    if (input.type === "path" && isRelative(input))
      return { kind: "relative", parent: keyAt(parent), path: input.path };
    return tree ? fetched(tree) : { kind: "locked", input };
  };

  const nodes = lockedInputs(lock).map((node): [string, LockedNode] => [
    keys.get(node)!,
    {
      inputs: inputsOf(node),
      flake: node.isFlake,
      dir: node.locked.dir,
      isFresh: node.isFresh ?? false,
      source: sourceOf(node),
    },
  ]);
  const root = { inputs: inputsOf(lock), flake: true, dir, isFresh: true, source: fetched(source) };
  return { root: "root", nodes: Object.fromEntries([["root", root], ...nodes]) };
}
