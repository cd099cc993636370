// Questions about a closure that has been loaded whole: its sizes, and why a path is in it.
import type { PathInfo } from "../../formats/path-info.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { queryClosure } from "./closure.ts";
import type { Store } from "../store.ts";

export class ReferenceGraph {
  private readonly infos: ReadonlyMap<StorePath, PathInfo>;

  /** `closure` has each path after its references. */
  constructor(readonly closure: readonly PathInfo[]) {
    this.infos = new Map(closure.map((info) => [info.path, info]));
  }

  static async load(store: Store, paths: Iterable<StorePath>): Promise<ReferenceGraph> {
    return new ReferenceGraph(await queryClosure(store, paths));
  }

  info(path: StorePath): PathInfo {
    return this.infos.get(path)!;
  }

  /** What a path refers to, other than itself. */
  references(path: StorePath): StorePath[] {
    return this.info(path).references.filter((reference) => reference !== path);
  }

  /** The sizes of a path's closure: as NARs, and as a cache's downloads. */
  closureSize(path: StorePath): { nar: number; download: number } {
    const size = { nar: 0, download: 0 };
    const reached = new Set([path]);
    for (const member of reached) {
      const { narSize, download, references } = this.info(member);
      size.nar += narSize;
      size.download += download?.size ?? 0;
      for (const reference of references) reached.add(reference);
    }
    return size;
  }

  /** How many references lie between `target` and each path that leads to it, on the shortest way. */
  distancesTo(target: StorePath): Map<StorePath, number> {
    const distances = new Map<StorePath, number>();
    for (const { path } of this.closure) {
      const nearest = this.references(path).reduce(
        (least, next) => Math.min(least, distances.get(next) ?? least),
        Infinity,
      );
      if (path === target) distances.set(path, 0);
      else if (nearest < Infinity) distances.set(path, nearest + 1);
    }
    return distances;
  }

  /**
   * For the closure of one path, what each member alone adds: its own size and that of all that can be
   * reached only through it. Those are the paths below it in the dominator tree.
   */
  addedSizes(): Map<StorePath, number> {
    const order = new Map(this.closure.map(({ path }, index) => [path, index]));
    const dominators = new Map<StorePath, StorePath>();
    const commonDominator = (a: StorePath, b: StorePath): StorePath => {
      while (a !== b) {
        if (order.get(a)! < order.get(b)!) a = dominators.get(a)!;
        else b = dominators.get(b)!;
      }
      return a;
    };
    for (const { path } of this.closure.toReversed()) {
      for (const next of this.references(path))
        dominators.set(next, commonDominator(path, dominators.get(next) ?? path));
    }
    const sizes = new Map(this.closure.map(({ path, narSize }) => [path, narSize]));
    for (const { path } of this.closure) {
      const dominator = dominators.get(path);
      if (dominator) sizes.set(dominator, sizes.get(dominator)! + sizes.get(path)!);
    }
    return sizes;
  }
}
