// flake.lock: a graph of pinned inputs, written byte for byte as Nix writes it.
import { type Difference, isDifference } from "../../fetch/firnpkgs.ts";
import { type InputAttributes, isLocked, isRelative } from "../../fetch/input.ts";
import type { Source } from "../../fetch/source.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import type { Events } from "../../system/events.ts";
import { findConflict } from "../../system/text/merge-conflicts.ts";
import { isJsonObject, type Json, type JsonObject, sortedJson } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { decodeText } from "../../system/files/text-file.ts";
import type { InputPath } from "./input-path.ts";
import {
  type FlakeReference,
  referenceFromAttributes,
  referenceToAttributes,
  showFlakeReference,
} from "../reference.ts";

/** The flake itself, or one of its inputs. */
export interface LockNode {
  readonly inputs: Map<string, Edge>;
}

export interface LockedInput extends LockNode {
  readonly original: FlakeReference;
  locked: FlakeReference;
  readonly isFlake: boolean;
  /** For a relative path, the flake that it is relative to. */
  readonly parent?: InputPath;
  /** For a firnpkgs that Firn does not keep: what it takes to make it from one that it does. */
  difference?: Difference;
  /** Its tree, if that was fetched while locking. */
  source?: Source;
  /** Whether it was looked at while locking, and not just taken from the old lock. */
  isFresh?: boolean;
}

/** An input is a node of its own, or follows another input by its path from the root. */
export type Edge = LockedInput | { readonly follows: InputPath };

export const isFollows = (edge: Edge): edge is { readonly follows: InputPath } => "follows" in edge;

export const emptyLock = (): LockNode => ({ inputs: new Map() });

/** A node's inputs in the order of their names' bytes. */
export function sortedInputs({ inputs }: LockNode): [string, Edge][] {
  return [...inputs].sort(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
}

/** Every input with its path, depth first. A node that is shared is entered once. */
export function allInputs(root: LockNode): { path: InputPath; edge: Edge }[] {
  const seen = new Set<LockNode>();
  const below = (node: LockNode, prefix: InputPath): { path: InputPath; edge: Edge }[] => {
    if (seen.has(node)) return [];
    seen.add(node);
    return sortedInputs(node).flatMap(([name, edge]) => {
      const path = [...prefix, name];
      return [{ path, edge }, ...(isFollows(edge) ? [] : below(edge, path))];
    });
  };
  return below(root, []);
}

/** Every node but the root. */
export function lockedInputs(root: LockNode): LockedInput[] {
  return [...new Set(allInputs(root).flatMap(({ edge }) => (isFollows(edge) ? [] : [edge])))];
}

/** Each node's key in the file: the name by which it is first reached, numbered if that is taken. */
export function nodeKeys(root: LockNode): Map<LockNode, string> {
  const keys = new Map<LockNode, string>([[root, "root"]]);
  const taken = new Set(keys.values());
  for (const { path, edge } of allInputs(root)) {
    if (isFollows(edge) || keys.has(edge)) continue;
    let key = path.at(-1)!;
    for (let number = 2; taken.has(key); number++) key = `${path.at(-1)}_${number}`;
    taken.add(key);
    keys.set(edge, key);
  }
  return keys;
}

export function lockToJson(root: LockNode): JsonObject {
  const keys = nodeKeys(root);
  const inputsOf = (node: LockNode): JsonObject | undefined =>
    node.inputs.size === 0
      ? undefined
      : Object.fromEntries(
          [...node.inputs].map(([name, edge]) => [name, isFollows(edge) ? edge.follows : keys.get(edge)]),
        );
  const nodes = lockedInputs(root).map((node): [string, JsonObject] => [
    keys.get(node)!,
    {
      difference: node.difference,
      flake: node.isFlake ? undefined : false,
      inputs: inputsOf(node),
      locked: referenceToAttributes(node.locked),
      original: referenceToAttributes(node.original),
      parent: node.parent,
    },
  ]);
  return {
    nodes: Object.fromEntries([...nodes, ["root", { inputs: inputsOf(root) }]]),
    root: "root",
    version: 7,
  };
}

export const printLock = (root: LockNode): string => `${sortedJson(lockToJson(root), 2)}\n`;

/** Reads versions 5 to 7. `file` names the lock file in errors. */
export function parseLock(content: Uint8Array, file: string, events: Events): LockNode {
  const document = parseDocument(decodeText(content), file);
  const { version, root, nodes } = isJsonObject(document) ? document : ({} as JsonObject);
  if (typeof version !== "number" || typeof root !== "string" || !isJsonObject(nodes)) {
    throw malformed(file, 'it needs "nodes", "root" and "version"');
  }
  if (version < 5 || version > 7) {
    throw new FirnError(
      "invalid-lock-file",
      `the lock file '${file}' has version ${version}; Firn reads 5 to 7`,
    );
  }
  return new LockReader(nodes, file, events).readRoot(root);
}

function parseDocument(text: string, file: string): Json {
  const conflict = findConflict(text);
  if (!conflict) return parseJson(text, `the lock file '${file}'`, "invalid-lock-file");
  const before = text.slice(0, conflict.offset);
  const open = /^ {4}"(.*)": \{\r?\n(?! {4}\})(?: {5}.*\r?\n)*$(?![^])/m.exec(before);
  const node = (open ?? /^ {4}"(.*)": \{/m.exec(text.slice(conflict.offset)))?.[1];
  const place = `line ${conflict.line}${node && node !== "root" ? `, in the input '${node}'` : ""}`;
  throw new FirnError("invalid-lock-file", `the lock file '${file}' has a merge conflict at ${place}`, {
    hint: "take one side with 'git checkout --ours flake.lock' or '--theirs', then run 'firn flake lock'",
  });
}

class LockReader {
  private readonly done = new Map<string, LockedInput>();
  private readonly underWay = new Set<string>();

  constructor(
    private readonly nodes: JsonObject,
    private readonly file: string,
    private readonly events: Events,
  ) {}

  readRoot(key: string): LockNode {
    return { inputs: this.readInputs(key) };
  }

  private raw(key: string): JsonObject {
    const node = Object.hasOwn(this.nodes, key) ? this.nodes[key] : undefined;
    if (isJsonObject(node)) return node;
    throw malformed(this.file, `it refers to the input '${key}', but has no such node`);
  }

  private readInputs(key: string): Map<string, Edge> {
    const { inputs = {} } = this.raw(key);
    if (!isJsonObject(inputs)) throw this.badNode(key, 'its "inputs" are not an object');
    if (this.underWay.has(key)) throw this.badNode(key, "it is among its own inputs");
    this.underWay.add(key);
    const edges = Object.entries(inputs).map(([name, target]): [string, Edge] => [
      name,
      typeof target === "string" ? this.readNode(target) : { follows: this.readPath(key, target) },
    ]);
    this.underWay.delete(key);
    return new Map(edges);
  }

  private readNode(key: string): LockedInput {
    const known = this.done.get(key);
    if (known) return known;
    const inputs = this.readInputs(key);
    const { difference, flake, parent } = this.raw(key);
    const node = {
      inputs,
      original: this.readReference(key, "original"),
      locked: this.readReference(key, "locked"),
      isFlake: flake !== false,
      parent: parent === undefined ? undefined : this.readPath(key, parent),
      difference: difference === undefined ? undefined : this.readDifference(key, difference),
    };
    const { input } = node.locked;
    if (!isLocked(input) && !isRelative(input)) {
      if (!input.narHash) throw this.badNode(key, "it is locked to neither a revision nor a narHash");
      this.events.warn(
        `the lock file entry '${showFlakeReference(node.locked)}' is unlocked: only its narHash pins it`,
        "others cannot fetch it, and nor can you once it is collected",
      );
    }
    this.done.set(key, node);
    return node;
  }

  private readReference(key: string, field: "original" | "locked"): FlakeReference {
    const { [field]: attributes, info } = this.raw(key);
    if (!isJsonObject(attributes)) throw this.badNode(key, `it has no "${field}"`);
    try {
      // Version 5 kept the hash and the time apart, as "info".
      return referenceFromAttributes({
        ...attributes,
        ...(field === "locked" && isJsonObject(info) && info),
      } as InputAttributes);
    } catch (error) {
      throw hasCode(error, "invalid-flake-reference") ? this.badNode(key, error.message) : error;
    }
  }

  private readDifference(key: string, difference: Json): Difference {
    if (isDifference(difference)) return difference;
    throw this.badNode(key, 'its "difference" needs a hash as "from", and texts by their paths as "files"');
  }

  private readPath(key: string, path: Json | undefined): InputPath {
    if (Array.isArray(path) && path.every((name) => typeof name === "string")) return path;
    throw this.badNode(key, `${JSON.stringify(path)} is not a list of input names`);
  }

  private badNode(key: string, fault: string): FirnError {
    return malformed(this.file, `in the input '${key}', ${fault}`);
  }
}

function malformed(file: string, fault: string): FirnError {
  return new FirnError("invalid-lock-file", `the lock file '${file}' is malformed: ${fault}`, {
    hint: "restore it from version control, or delete it and run 'firn flake lock'",
  });
}
