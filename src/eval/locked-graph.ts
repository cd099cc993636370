// What the evaluator knows of flakes. References, registries and locking are a layer above it.
import type { Input, InputAttributes } from "../fetch/input.ts";
import type { Source } from "../fetch/source.ts";

/** A flake with all its inputs pinned, as plain data. */
export interface LockedGraph {
  readonly root: string;
  readonly nodes: Readonly<Record<string, LockedNode>>;
}

export interface LockedNode {
  /** The key of each input's node, with `follows` resolved. */
  readonly inputs: Readonly<Record<string, string>>;
  readonly flake: boolean;
  /** The folder of flake.nix below the source: "" or "sub/dir". */
  readonly dir: string;
  /** Whether it was locked just now. Nix then tidies its `outPath`, and otherwise keeps the "./" of flake.lock. */
  readonly isFresh: boolean;
  readonly source: NodeSource;
}

export type NodeSource =
  | { readonly kind: "fetched"; readonly source: Source }
  /** Fetched only if evaluation needs it. */
  | { readonly kind: "locked"; readonly input: Input }
  /** A path relative to the folder of another node's flake.nix. */
  | { readonly kind: "relative"; readonly parent: string; readonly path: string };

/** A flake reference, or a folder in a tree that is fetched already. */
export type FlakeTarget = string | { readonly source: Source; readonly directory: string };

/** Answers the flake builtins, on the main thread. It must not ask the evaluator, which is waiting for it. */
export interface FlakeService {
  parseReference(text: string): InputAttributes;
  printReference(attributes: InputAttributes): string;
  /** Locks without writing a lock file. A pure lock refuses registries and whatever is not pinned. */
  lock(target: FlakeTarget, options: { readonly pure: boolean }): Promise<LockedGraph>;
  /** Looks an indirect input up in the registries. */
  resolve(input: Input): Promise<Input>;
}
