import type { Interpreter } from "../../lang/interpreter.ts";
import type { Lineage } from "../../lang/lineage.ts";
import type { Lazy } from "../../lang/values/values.ts";
import type { World } from "../host/world.ts";
import type { Operation } from "../terms.ts";

/** What operations and answers work with. */
export interface Machine {
  readonly nix: Interpreter;
  readonly world: World;
}

export interface Subject {
  readonly operation: Operation;
  readonly value: Lazy;
  readonly lineage: Lineage | undefined;
}
