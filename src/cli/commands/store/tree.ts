import { nameOf, type StorePath } from "../../../formats/store-path.ts";
import { ReferenceGraph } from "../../../store/closure/reference-graph.ts";
import { countOf, formatSize } from "../../../system/text/sizes.ts";
import { defineCommand } from "../../command.ts";
import { installableArgument } from "../../options/installables.ts";
import { singlePathFlags, singleStorePath } from "../../options/store-paths.ts";
import type { Style } from "../../output/colours.ts";
import { treeRows } from "../../output/tree-lines.ts";

type Sizes = ReadonlyMap<StorePath, number>;

export default defineCommand({
  summary: "Show a closure as a tree, with the size that each branch alone adds",
  description:
    "A path adds its own size and that of everything that only it leads to: that is what the closure would lose without it. Large branches come first, and a path that has been shown already is marked with […].",
  args: { installable: installableArgument },
  flags: { ...singlePathFlags, dot: { description: "Print a graph for Graphviz" } },
  json: "An object with root, and paths: by store path, each with narSize, addedSize and references.",
  examples: [
    { description: "See what makes a result large", command: "firn store tree ./result" },
    { description: "Draw it", command: "firn store tree --dot ./result | dot -Tsvg > closure.svg" },
  ],
  async run(invocation) {
    const { args, flags, output, resources } = invocation;
    const store = await resources.store();
    const root = await singleStorePath(args.installable ?? ".", invocation, { build: true });
    const graph = await ReferenceGraph.load(store, [root]);
    const added = graph.addedSizes();
    const print = (path: StorePath): string => store.directory.print(path);
    const paths = graph.closure.map(({ path, narSize, references }) => [
      print(path),
      { narSize, addedSize: added.get(path), references: references.map(print) },
    ]);
    output.result({ root: print(root), paths: Object.fromEntries(paths) }, () =>
      flags.dot ? dotLines(graph, added) : treeLines(graph, root, added, print, output.style),
    );
  },
});

function* treeLines(
  graph: ReferenceGraph,
  root: StorePath,
  added: Sizes,
  print: (path: StorePath) => string,
  style: Style,
): Generator<string> {
  const largestFirst = (path: StorePath): StorePath[] =>
    graph.references(path).sort((a, b) => added.get(b)! - added.get(a)!);
  const row = (first: string, second: string, rest: string): string =>
    `${first.padStart(10)} ${second.padStart(10)}  ${rest}`;
  yield style.bold(row("adds", "own", countOf(graph.closure.length, "path")));
  for (const { node, prefix, repeated } of treeRows(root, largestFirst)) {
    yield repeated
      ? row("", "", prefix + style.dim(`${print(node)} […]`))
      : row(formatSize(added.get(node)!), formatSize(graph.info(node).narSize), prefix + print(node));
  }
}

/** A store path has no quote or backslash, so nothing needs escaping. */
function* dotLines(graph: ReferenceGraph, added: Sizes): Generator<string> {
  yield "digraph closure {";
  yield "  node [shape=box];";
  for (const { path } of graph.closure) {
    yield `  "${path}" [label="${nameOf(path)}\\nadds ${formatSize(added.get(path)!)}"];`;
    for (const reference of graph.references(path)) yield `  "${path}" -> "${reference}";`;
  }
  yield "}";
}
