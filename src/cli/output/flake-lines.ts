import { treeRows } from "./tree-lines.ts";

/** A line with the lines below it. */
export interface Branch {
  readonly label: string;
  readonly branches: readonly Branch[];
}

/** Draws branches as Nix's flake commands do. */
export function flakeTreeLines(branches: readonly Branch[]): string[] {
  const [, ...rows] = treeRows<Branch>({ label: "", branches }, (branch) => branch.branches);
  return rows.map(({ prefix, node }) => prefix + node.label);
}
