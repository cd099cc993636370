import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import type { DerivedPath, OutputSelection } from "../../formats/derived-path.ts";
import type { Flake } from "../../flake/open.ts";
import type { NpmLock } from "../../npm/lock-format.ts";
import type { NpmRequest } from "../../npm/name-and-range.ts";
import type { Workspace } from "../workspace.ts";

/** What an argument of `build`, `run` or `env install` names. */
export type Installable = PathInstallable | ValueInstallable;

/** A store path, or outputs of a .drv file. */
export interface PathInstallable {
  readonly kind: "path";
  /** As the user wrote it, for messages. */
  readonly text: string;
  readonly target: DerivedPath;
}

/** A Nix value that is known to exist, and is not evaluated yet. */
export interface ValueInstallable {
  readonly kind: "value";
  readonly text: string;
  readonly value: NixValue;
  /** In full, such as ["packages", "x86_64-linux", "hello"]. */
  readonly attributePath: readonly string[];
  /** What followed a `^`. */
  readonly outputs?: OutputSelection;
  readonly origin: Origin;
}

export type Located = Pick<ValueInstallable, "value" | "attributePath" | "origin">;

export type Origin =
  /** `--file` or `--expr`, with `--arg` and `--argstr`. */
  | { readonly kind: "expression"; readonly args?: AutoArguments }
  /** `spec` is the `NAME@VERSION` that was asked for, and `lock` what a tool of firnpkgs has in place of its pins. */
  | { readonly kind: "flake"; readonly flake: Flake; readonly spec?: string; readonly lock?: NpmLock }
  | { readonly kind: "npm"; readonly request: NpmRequest; readonly lock: NpmLock };

/** Opens flakes, each once. */
export interface Flakes {
  readonly workspace: Workspace;
  flake(source: string): Promise<Flake>;
}
