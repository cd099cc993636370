// How one flake redirects an input: by `follows`, by an override in a flake.nix, or by --override-input.
import { FirnError } from "../../system/errors.ts";
import type { Events } from "../../system/events.ts";
import { didYouMean } from "../../system/text/suggestions.ts";
import type { DeclaredInput } from "../read-flake-nix.ts";
import type { FlakeReference } from "../reference.ts";
import { type InputPath, printInputPath } from "./input-path.ts";
import { allInputs, type Edge, isFollows, type LockNode } from "./lock-file.ts";

/** What is wanted of one input, by a flake.nix, a lock file or the command line. */
export interface Want {
  readonly reference?: FlakeReference;
  /** From the root. */
  readonly follows?: InputPath;
  readonly isFlake: boolean;
  /** The flake that a relative path starts from. Absent for the command line. */
  readonly declaredBy?: InputPath;
}

/** The overrides met while locking. The outermost flake to override an input wins, and the command line wins over all. */
export class Overrides {
  private readonly byPath = new Map<string, Want>();

  constructor(fromCommandLine: readonly (readonly [InputPath, FlakeReference])[]) {
    for (const [path, reference] of fromCommandLine)
      this.byPath.set(printInputPath(path), { reference, isFlake: true });
  }

  /** Notes the overrides in the flake.nix of the flake at `owner`, and gives what it wants of its own inputs. */
  declare(inputs: ReadonlyMap<string, DeclaredInput>, owner: InputPath): Map<string, Want> {
    const toWant = ({ reference, follows, isFlake }: DeclaredInput): Want => ({
      reference,
      follows: follows && [...owner, ...follows],
      isFlake,
      declaredBy: owner,
    });
    const addBelow = ({ overrides }: DeclaredInput, path: InputPath): void => {
      for (const [name, input] of overrides) {
        const key = printInputPath([...path, name]);
        if ((input.reference || input.follows) && !this.byPath.has(key)) this.byPath.set(key, toWant(input));
        addBelow(input, [...path, name]);
      }
    };
    for (const [name, input] of inputs) addBelow(input, [...owner, name]);
    return new Map([...inputs].map(([name, input]) => [name, toWant(input)]));
  }

  /** No override changes whether an input is a flake. */
  apply(declared: Want, path: InputPath): Want {
    return { ...(this.byPath.get(printInputPath(path)) ?? declared), isFlake: declared.isFlake };
  }

  /** A `follows` that no override accounts for is either the input's own or left over. Only its flake.nix can tell. */
  hasDoubtfulFollows({ inputs }: LockNode, path: InputPath): boolean {
    return [...inputs].some(
      ([name, edge]) => isFollows(edge) && !this.byPath.has(printInputPath([...path, name])),
    );
  }

  /** Warns of overrides for inputs that the flake at `path` does not have. */
  warnOfIdle(wants: ReadonlyMap<string, Want>, path: InputPath, events: Events): void {
    const owner = printInputPath(path);
    for (const [key, { declaredBy }] of this.byPath) {
      const name = key.slice(owner.length + 1);
      if (!declaredBy || !key.startsWith(`${owner}/`) || name.includes("/") || wants.has(name)) continue;
      events.warn(
        `input '${owner}' has an override for a non-existent input '${name}'`,
        didYouMean(name, wants.keys()),
      );
    }
  }
}

/** What a lock file wants of the inputs of the flake at `path`. Its own paths start from `lockOwner`. */
export function wantsFromLock(
  { inputs }: LockNode,
  path: InputPath,
  lockOwner: InputPath,
): Map<string, Want> {
  const toWant = (edge: Edge): Want =>
    isFollows(edge)
      ? { follows: [...lockOwner, ...edge.follows], isFlake: true, declaredBy: path }
      : {
          reference: edge.original,
          isFlake: edge.isFlake,
          declaredBy: edge.parent ? [...lockOwner, ...edge.parent] : path,
        };
  return new Map([...inputs].map(([name, edge]) => [name, toWant(edge)]));
}

/** The node at a path from the root, through any `follows` on the way. Undefined if there is none. */
export function findInput(
  root: LockNode,
  path: InputPath,
  trail: readonly string[] = [],
): LockNode | undefined {
  const name = printInputPath(path);
  if (trail.includes(name)) {
    const cycle = [...trail.slice(trail.indexOf(name)), name].join(" -> ");
    throw new FirnError("invalid-flake", `follow cycle detected: [${cycle}]`);
  }
  let node: LockNode | undefined = root;
  for (const step of path) {
    const edge: ReturnType<LockNode["inputs"]["get"]> = node?.inputs.get(step);
    node = edge && isFollows(edge) ? findInput(root, edge.follows, [...trail, name]) : edge;
  }
  return node;
}

/** Throws unless every `follows` leads to a node. `file` is the flake.nix to blame. */
export function checkFollows(root: LockNode, file: string): void {
  for (const { path, edge } of allInputs(root)) {
    if (!isFollows(edge)) continue;
    const subject = `the input '${printInputPath(path)}' of '${file}'`;
    try {
      if (findInput(root, edge.follows)) continue;
    } catch (error) {
      const hint = "give one of these inputs a url in place of its follows";
      throw new FirnError("invalid-flake", `${(error as Error).message}, in ${subject}`, { hint });
    }
    const target = printInputPath(edge.follows);
    throw new FirnError("invalid-flake", `${subject} follows a non-existent input '${target}'`, {
      hint: didYouMean(
        target,
        allInputs(root).map((input) => printInputPath(input.path)),
      ),
    });
  }
}
