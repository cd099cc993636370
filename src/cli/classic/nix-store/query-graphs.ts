// A closure in the three shapes of `nix-store --query`. No character of a store path needs quoting in them.
import type { PathInfo } from "../../../formats/path-info.ts";
import type { StoreDirectory } from "../../../formats/store-directory.ts";
import { isDerivationPath, nameOf, type StorePath } from "../../../formats/store-path.ts";
import { sortTopologically } from "../../../store/closure/closure.ts";
import { treeRows } from "../../output/tree-lines.ts";

/** References that others need come first, which keeps the tree shallow. */
export function* treeLines(
  roots: readonly StorePath[],
  closure: readonly PathInfo[],
  directory: StoreDirectory,
): Generator<string> {
  const infos = new Map(closure.map((info) => [info.path, info]));
  const childrenOf = ({ references }: PathInfo): PathInfo[] =>
    sortTopologically(references.map((path) => infos.get(path)!));
  for (const root of roots) {
    for (const { node, prefix, repeated } of treeRows(infos.get(root)!, childrenOf)) {
      yield `${prefix}${directory.print(node.path)}${repeated ? " [...]" : ""}`;
    }
  }
}

/** An arrow goes from a path to the one that needs it. */
export function* dotLines(closure: readonly PathInfo[]): Generator<string> {
  yield "digraph G {";
  for (const info of closure) {
    yield `"${info.path}" [label = "${nameOf(info.path)}", shape = box];`;
    for (const reference of othersOf(info)) yield `"${reference}" -> "${info.path}";`;
  }
  yield "}";
}

export function* graphmlLines(closure: readonly PathInfo[]): Generator<string> {
  yield '<?xml version="1.0" encoding="utf-8"?>';
  yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">';
  for (const [key, type] of Object.entries({ narSize: "long", name: "string", type: "string" })) {
    yield `<key id="${key}" for="node" attr.name="${key}" attr.type="${type}"/>`;
  }
  yield '<graph id="G" edgedefault="directed">';
  for (const info of closure) {
    const { path, narSize } = info;
    const data = { narSize, name: nameOf(path), type: isDerivationPath(path) ? "derivation" : "output-path" };
    yield `  <node id="${path}">`;
    for (const [key, value] of Object.entries(data)) yield `    <data key="${key}">${value}</data>`;
    yield "  </node>";
    for (const reference of othersOf(info)) yield `  <edge source="${path}" target="${reference}"/>`;
  }
  yield "</graph>";
  yield "</graphml>";
}

function othersOf({ path, references }: PathInfo): StorePath[] {
  return references.filter((reference) => reference !== path);
}
