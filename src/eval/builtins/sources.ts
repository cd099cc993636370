// Inputs and fetched sources as Nix values.
import type { InputAttributes } from "../../fetch/input.ts";
import { type LazyAttribute, pendingAttributes, type Source } from "../../fetch/source.ts";
import { Attrs } from "../../lang/values/attrs.ts";
import { pathElement } from "../../lang/values/context.ts";
import { EvalError } from "../../lang/errors.ts";
import { typeError } from "../../lang/values/expect.ts";
import { defer, force } from "../../lang/values/thunk.ts";
import {
  ContextString,
  isString,
  type Lazy,
  type NixString,
  Path,
  textOf,
  type Value,
} from "../../lang/values/values.ts";
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import type { World } from "../host/world.ts";

export function attributesValue(attributes: InputAttributes): Attrs {
  return Attrs.fromMap(
    new Map(Object.entries(attributes).map(([name, value]) => [name, scalarValue(value)])),
  );
}

/** Reads the attributes of an input or of a flake reference. */
export function readAttributes(world: World, attrs: Attrs): Record<string, string | number | boolean> {
  const read = (name: string, lazy: Lazy): string | number | boolean => {
    const value = force(lazy);
    const position = attrs.positionOf(name);
    if (typeof value === "boolean") return value;
    if (isString(value) || value instanceof Path) return locationText(world, value);
    if (typeof value !== "number")
      throw typeError(`a string, a Boolean or an integer for '${name}'`, value, position);
    if (value >= 0) return value;
    throw new EvalError("invalid-argument", `the attribute '${name}' may not be negative, but is ${value}`, {
      position,
    });
  };
  return Object.fromEntries(
    attrs.names.map((name, index) => [name, read(name, attrs.values[index] as Lazy)]),
  );
}

/** A string or a path for the main thread, which finds a tree that is read in place only in the store. */
export function locationText({ host, names, objects }: World, value: NixString | Path): string {
  const text = value instanceof Path ? host.pathToString(value.location) : textOf(value);
  const object = names.objectOf(text);
  if (object) objects.materialise(object);
  return bytesToText(text as ByteString);
}

/** A location in a fetched tree as a string that depends on the tree. A local tree is hashed for it. */
export function treeString({ host, names }: World, location: string, suffix = ""): NixString {
  const text = host.pathToString(location);
  return new ContextString(text + suffix, [pathElement(names.print(names.objectOf(text)!))]);
}

/** What `fetchTree` returns. `defaults` stand in for the attributes that the source lacks. */
export function sourceValue(
  world: World,
  source: Source,
  defaults: { rev?: string; revCount?: number } = {},
): Attrs {
  const { locked } = source;
  const root = world.trees.open(source);
  const pending = pendingAttributes(source);
  const attribute = (name: LazyAttribute): Lazy | undefined =>
    pending.includes(name) ? defer(() => world.main.request("sourceAttribute", source, name)) : locked[name];
  const rev = locked.rev ?? defaults.rev;
  const lastModified = attribute("lastModified");
  const git = locked.type === "git" ? locked : undefined;
  return Attrs.of({
    outPath: defer(() => treeString(world, root)),
    narHash: attribute("narHash"),
    rev,
    shortRev: rev?.slice(0, 7),
    revCount: attribute("revCount") ?? defaults.revCount,
    lastModified,
    lastModifiedDate:
      lastModified === undefined ? undefined : defer(() => compactDate(force(lastModified) as number)),
    submodules: git && (git.submodules ?? false),
    dirtyRev: git?.dirtyRev,
    dirtyShortRev: git?.dirtyShortRev,
  });
}

function scalarValue(value: string | number | boolean): Value {
  return typeof value === "string" ? textToBytes(value) : value;
}

function compactDate(seconds: number): string {
  return new Date(seconds * 1000).toISOString().replace(/\D/g, "").slice(0, 14);
}
