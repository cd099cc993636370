// Why one path has another in its closure: the references between them, and the files that hold those.
import { readNar } from "../../formats/nar/read.ts";
import { hashPartLength, hashPartOf, type StorePath } from "../../formats/store-path.ts";
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { ReferenceGraph } from "./reference-graph.ts";
import type { Store } from "../store.ts";

/** A place in a store object that has another's hash part. */
export type Mention = {
  /** Relative to the object, or "/" for the object itself. */
  readonly file: string;
  readonly kind: "file" | "symlink";
  /** A symlink's target, or the text around the hash part, with dots for bytes that cannot be printed. */
  readonly text: string;
};

export interface Edge {
  readonly to: StorePath;
  readonly mentions: readonly Mention[];
}

export interface WhyOptions {
  /** Every way, not just a shortest one. */
  readonly all?: boolean;
  /** Read the objects to find the mentions. */
  readonly precise?: boolean;
}

/** The edges that lead on from each path, nearest first. It is empty if there is no way. */
export async function whyDepends(
  store: Store,
  start: StorePath,
  dependency: StorePath,
  { all, precise }: WhyOptions = {},
): Promise<Map<StorePath, Edge[]>> {
  const graph = await ReferenceGraph.load(store, [start]);
  const distances = graph.distancesTo(dependency);
  const edges = new Map<StorePath, Edge[]>();
  const reached = new Set(distances.has(start) ? [start] : []);
  for (const path of reached) {
    // Asking why a path depends on itself is asking for its self-references.
    const references = start === dependency ? graph.info(path).references : graph.references(path);
    const onward = references
      .filter((next) => distances.has(next))
      .sort((a, b) => distances.get(a)! - distances.get(b)!);
    const chosen = all ? onward : onward.slice(0, 1);
    const mentions = precise && chosen.length > 0 ? await findMentions(store, path, chosen) : undefined;
    edges.set(
      path,
      chosen.map((to) => ({ to, mentions: mentions?.get(to)?.slice(0, all ? undefined : 1) ?? [] })),
    );
    for (const next of chosen) reached.add(next);
  }
  return edges;
}

/** How many bytes are shown on each side of a hash part. */
const margin = 32;

/** The first mention of each target in each file. */
async function findMentions(
  store: Store,
  path: StorePath,
  targets: readonly StorePath[],
): Promise<Map<StorePath, Mention[]>> {
  const mentions = new Map(targets.map((target) => [target, [] as Mention[]]));
  const nameOf = (file: ByteString): string => bytesToText(file).slice(1) || "/";
  let [file, window, sought] = ["", Buffer.alloc(0), new Set<StorePath>()];

  function search(atEnd: boolean): void {
    for (const target of sought) {
      const start = window.indexOf(hashPartOf(target));
      const end = start + hashPartLength + margin;
      if (start < 0 || (end > window.length && !atEnd)) continue;
      const text = window.toString("latin1", Math.max(start - margin, 0), end).replace(/[^ -~]/g, ".");
      mentions.get(target)!.push({ file, kind: "file", text });
      sought.delete(target);
    }
  }

  await readNar(store.readNar(path), {
    file: (name) => void ([file, window, sought] = [nameOf(name), Buffer.alloc(0), new Set(targets)]),
    contents(chunk) {
      window = Buffer.concat([window.subarray(-(hashPartLength + 2 * margin)), chunk]);
      search(false);
    },
    endFile: () => search(true),
    symlink(name, text) {
      for (const target of targets.filter((target) => text.includes(hashPartOf(target)))) {
        mentions.get(target)!.push({ file: nameOf(name), kind: "symlink", text: bytesToText(text) });
      }
    },
  });
  return mentions;
}
