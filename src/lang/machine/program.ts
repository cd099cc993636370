// One compiled source, ready to run.
import { type Address, Head, type Op, operationBits, operationMask } from "../compiler/instructions.ts";
import type { Runtime } from "../runtime.ts";
import type { Position } from "../sources.ts";
import type { Code } from "../values/thunk.ts";
import type { Value } from "../values/values.ts";
import type { Env } from "./env.ts";
import { evaluate } from "./evaluate.ts";

export class Program implements Code<Env> {
  constructor(
    readonly nix: Runtime,
    /** Look-ups and patterns note in it what they found last. */
    readonly code: Int32Array,
    /** Values and names, and the shapes and functions that are made when first needed. */
    readonly constants: unknown[],
  ) {}

  run(env: Env, at: Address): Value {
    return evaluate(this, at, env);
  }

  operationAt(at: Address): Op {
    return this.code[at]! & operationMask;
  }

  positionAt(at: Address): Position {
    return this.code[at + Head.Position]!;
  }

  nameAt(at: Address): string | undefined {
    return this.constants[this.code[at]! >> operationBits] as string | undefined;
  }

  /** The constant that a field refers to. */
  constantAt<T>(field: Address): T {
    return this.constants[this.code[field]!] as T;
  }
}
