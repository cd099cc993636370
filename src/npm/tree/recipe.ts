import type { StorePath } from "../../formats/store-path.ts";
import type { LockedTree } from "./locked-tree.ts";
import type { Programs } from "./programs.ts";

/** All that decides the content of an npm package in the store. */
export type Recipe = {
  readonly pname: string;
  /** The package of `packages` whose programs are wanted. */
  readonly package: string;
  readonly packages: LockedTree;
  readonly system: string;
  /** A store object with `bin/node`. */
  readonly node?: StorePath;
  /** In place of those that the package declares. */
  readonly programs?: Programs;
};
