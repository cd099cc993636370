// The outputs of an installed package. A manifest has only their paths, which end in their names.
import { basename } from "node:path";
import type { OutputSelection } from "../../formats/derived-path.ts";
import { hashPartLength } from "../../formats/store-path.ts";
import type { Element } from "./manifest.ts";

/** The outputs that were asked for by name, if any were. */
export function selectedOutputs({ source }: Element): OutputSelection | undefined {
  return source && source.kind !== "npm" ? source.outputs : undefined;
}

/** Each installed output's path, by the output's name. */
export function installedOutputs(element: Element): Map<string, string> {
  const { storePaths } = element;
  const selected = selectedOutputs(element);
  if (storePaths.length === 1)
    return new Map([[(selected !== "all" && selected?.[0]) || "out", storePaths[0]!]]);
  const names = storePaths.map((path) =>
    basename(path)
      .slice(hashPartLength + 1)
      .split("-"),
  );
  let shared = 0;
  while (
    names.length > 0 &&
    names.every((parts) => shared < parts.length && parts[shared] === names[0]![shared])
  )
    shared++;
  return new Map(names.map((parts, index) => [parts.slice(shared).join("-") || "out", storePaths[index]!]));
}

/** The element with just these outputs, which an upgrade then follows. */
export function withOutputs(element: Element, outputs: ReadonlyMap<string, string>): Element {
  const { source } = element;
  return {
    ...element,
    storePaths: [...outputs.values()].sort(),
    source: source && source.kind !== "npm" ? { ...source, outputs: [...outputs.keys()].sort() } : source,
  };
}
