// A position as Nix code sees it.
import { Attrs } from "./attrs.ts";
import { Shape } from "./shape.ts";
import type { Runtime } from "../runtime.ts";
import type { Position } from "../sources.ts";
import { defer } from "./thunk.ts";

const fields = new Shape(["column", "file", "line"]);

/** `{ file, line, column }`, or null outside a file. Nixpkgs asks for many and reads few, so all is lazy. */
export function positionValue(nix: Runtime, position: Position): Attrs | null {
  const source = nix.sources.sourceAt(position);
  if (source?.origin.kind !== "file") return null;
  return new Attrs(fields, [
    defer(() => source.locate(position).column),
    defer(() => nix.host.pathToString(source.name)),
    defer(() => source.locate(position).line),
  ]);
}
