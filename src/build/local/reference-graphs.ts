// `exportReferencesGraph`: descriptions of closures, for builders that make images and archives.
import { printContentAddress } from "../../formats/content-address.ts";
import { printHash } from "../../formats/hash.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { printRegistration } from "../../formats/database-dump.ts";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { closureOf, queryClosure } from "../../store/closure/closure.ts";
import { knownOutputPaths, readDerivation } from "../../store/derivations.ts";
import { type ByteString, textToBytes } from "../../system/text/bytes.ts";
import type { Json } from "../../system/text/json.ts";
import { buildError } from "../build-error.ts";
import type { LocalBuild } from "./running-build.ts";

/** A closure, sorted by path. */
type Graph = readonly PathInfo[];

export async function exportedGraphs(build: LocalBuild): Promise<Map<string, Graph>> {
  const graphs = new Map<string, Graph>();
  for (const [name, roots] of build.options.exportReferencesGraph) {
    graphs.set(name, await graphOf(build, roots));
  }
  return graphs;
}

async function graphOf(build: LocalBuild, roots: readonly string[]): Promise<Graph> {
  const { store, inputClosure } = build;
  const paths = roots.map((root) => {
    const path = store.directory.contains(root) ? store.directory.split(root).path : undefined;
    if (path && inputClosure.includes(path)) return path;
    throw buildError(
      build,
      "invalid-derivation",
      `'exportReferencesGraph' names '${root}', which is not an input`,
    );
  });
  // A derivation in the closure brings its outputs with it.
  for (const drvPath of (await closureOf(store, paths)).filter(isDerivationPath)) {
    paths.push(...knownOutputPaths(await readDerivation(store, drvPath)).values());
  }
  return (await queryClosure(store, paths)).sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** The format of `nix-store --register-validity`, without hashes and derivers. */
export function graphAsText(graph: Graph, directory: StoreDirectory): ByteString {
  const entries = graph.map((info) =>
    printRegistration({ ...info, deriver: undefined }, directory, { hashes: false }),
  );
  return textToBytes(entries.join(""));
}

export function graphAsJson(graph: Graph, directory: StoreDirectory): Json {
  const infos = new Map(graph.map((info) => [info.path, info]));
  return graph.map(({ path, narHash, narSize, references, contentAddress }) => ({
    path: directory.print(path),
    narHash: printHash(narHash, "nix32"),
    narSize,
    references: references.map((reference) => directory.print(reference)),
    ca: contentAddress && printContentAddress(contentAddress),
    closureSize: closureSize(path, infos),
    valid: true,
  }));
}

function closureSize(root: StorePath, infos: ReadonlyMap<StorePath, PathInfo>): number {
  const closure = new Set([root]);
  let size = 0;
  for (const path of closure) {
    const { narSize, references } = infos.get(path)!;
    size += narSize;
    for (const reference of references) closure.add(reference);
  }
  return size;
}
