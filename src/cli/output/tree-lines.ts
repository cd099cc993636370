export interface TreeRow<Node> {
  readonly node: Node;
  /** The lines and the branch in front of the node. */
  readonly prefix: string;
  /** What goes in front of any further line that belongs to it. */
  readonly indent: string;
  /** Its children have been shown further up. */
  readonly repeated: boolean;
}

/** The rows of a graph drawn as a tree, in which each node's children appear once. It can be of any depth. */
export function* treeRows<Node>(
  root: Node,
  childrenOf: (node: Node) => readonly Node[],
  keyOf: (node: Node) => unknown = (node) => node,
): Generator<TreeRow<Node>> {
  const shown = new Set<unknown>();
  const stack = [{ node: root, prefix: "", indent: "" }];
  for (let row; (row = stack.pop());) {
    const repeated = shown.has(keyOf(row.node));
    yield { ...row, repeated };
    if (repeated) continue;
    shown.add(keyOf(row.node));
    for (const [index, node] of childrenOf(row.node).toReversed().entries()) {
      const [branch, line] = index === 0 ? ["└───", "    "] : ["├───", "│   "];
      stack.push({ node, prefix: row.indent + branch, indent: row.indent + line });
    }
  }
}
