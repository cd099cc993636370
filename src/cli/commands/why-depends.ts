import type { StoreDirectory } from "../../formats/store-directory.ts";
import { hashPartOf, type StorePath } from "../../formats/store-path.ts";
import { type Edge, whyDepends } from "../../store/closure/why-depends.ts";
import { hasCode } from "../../system/errors.ts";
import { defineCommand } from "../command.ts";
import { singlePathFlags, singleStorePath } from "../options/store-paths.ts";
import type { Style } from "../output/colours.ts";
import { printable } from "../output/control-characters.ts";
import { treeRows } from "../output/tree-lines.ts";

export default defineCommand({
  summary: "Show why a package has another in its closure",
  description:
    "It prints a shortest chain of references. With --derivation, it follows what is needed to build.",
  args: {
    package: { complete: "installable", description: "The package whose closure is in question" },
    dependency: { complete: "installable", description: "The package to look for; it is not built" },
  },
  flags: {
    ...singlePathFlags,
    all: { short: "a", description: "Show every chain" },
    precise: { description: "Show the files that hold each reference" },
  },
  json: "An object with depends, and edges: a list of from, to and mentions (file, kind, text).",
  examples: [
    {
      description: "Find the file that drags in a compiler",
      command: "firn why-depends --precise .#app .#gcc",
    },
  ],
  async run(invocation) {
    const { args, flags, context, output, resources } = invocation;
    const store = await resources.store();
    const { directory } = store;
    const start = await singleStorePath(args.package, invocation, { build: true });
    const dependency = await singleStorePath(args.dependency, invocation).catch((error: unknown) => {
      // A content-addressed output that the package depended on would have a known path by now.
      if (flags.derivation || !hasCode(error, "path-not-valid")) throw error;
    });
    const graph = dependency
      ? await whyDepends(store, start, dependency, flags)
      : new Map<StorePath, Edge[]>();
    if (graph.size === 0) context.events.notice(`'${args.package}' does not depend on '${args.dependency}'`);
    const edges = [...graph].flatMap(([from, onward]) =>
      onward.map(({ to, mentions }) => ({ from: directory.print(from), to: directory.print(to), mentions })),
    );
    output.result({ depends: graph.size > 0, edges }, () =>
      graph.size > 0 ? draw(graph, start, directory, output.style) : [],
    );
  },
});

function* draw(
  graph: ReadonlyMap<StorePath, readonly Edge[]>,
  start: StorePath,
  directory: StoreDirectory,
  style: Style,
): Generator<string> {
  const rows = treeRows<Edge>(
    { to: start, mentions: [] },
    ({ to }) => graph.get(to)!,
    ({ to }) => to,
  );
  for (const {
    node: { to, mentions },
    prefix,
    indent,
    repeated,
  } of rows) {
    const hashPart = hashPartOf(to);
    for (const [index, { file, kind, text }] of mentions.entries()) {
      const marked = printable(text).replace(hashPart, style.green(hashPart));
      yield (
        (index === 0 ? prefix : indent) +
        printable(file) +
        (kind === "file" ? `: …${marked}…` : ` -> ${marked}`)
      );
    }
    const path = repeated ? style.dim(directory.print(to)) : directory.print(to);
    yield mentions.length > 0 ? `${indent}→ ${path}` : prefix + path;
  }
}
