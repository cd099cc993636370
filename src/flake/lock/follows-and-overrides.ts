// Resolves `follows`.
import { FirnError } from "../../system/errors.ts";
import { didYouMean } from "../../system/text/suggestions.ts";
import { type InputPath, printInputPath } from "./input-path.ts";
import { allInputs, isFollows, type LockNode } from "./lock-file.ts";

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
