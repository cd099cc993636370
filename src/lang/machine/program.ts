// One compiled source. Nodes reach their children through it, so only its subclass knows every kind of node.
import {
  type Address,
  Head,
  type Op,
  operationBits,
  operationMask,
  Sequence,
} from "../compiler/instructions.ts";
import type { Runtime } from "../runtime.ts";
import type { Position, Source } from "../sources.ts";
import type { Code } from "../values/thunk.ts";
import { forceBoolean } from "../values/expect.ts";
import type { Lazy, List, Value } from "../values/values.ts";
import type { Env } from "./env.ts";

export abstract class Program implements Code<Env> {
  constructor(
    readonly nix: Runtime,
    readonly source: Source,
    /** Where relative paths start. */
    readonly directory: string,
    /** Look-ups and patterns note in it what they found last. */
    readonly code: Int32Array,
    /** Values and names, and the shapes and functions that are made when first needed. */
    readonly constants: unknown[],
  ) {}

  abstract evaluate(at: Address, env: Env): Value;

  /** The value if that takes no work, and otherwise a thunk. */
  abstract delay(at: Address, env: Env): Lazy;

  run(env: Env, at: Address): Value {
    return this.evaluate(at, env);
  }

  /** Evaluates a node that must give a Boolean. */
  test(at: Address, env: Env): boolean {
    const value = this.evaluate(at, env);
    return typeof value === "boolean" ? value : forceBoolean(value, this.positionAt(at));
  }

  /** Delays the items of a sequence. */
  delayAll(at: Address, env: Env): List {
    const { code } = this;
    const values = new Array<Lazy>(code[at + Sequence.Count]!);
    for (let i = 0; i < values.length; i++) values[i] = this.delay(code[at + Sequence.Items + i]!, env);
    return values;
  }

  operationAt(at: Address): Op {
    return this.code[at]! & operationMask;
  }

  positionAt(at: Address): Position {
    return this.positionIn(at + Head.Position);
  }

  /** The position that a field holds. */
  positionIn(field: Address): Position {
    return this.source.start + this.code[field]!;
  }

  nameAt(at: Address): string | undefined {
    return this.constants[this.code[at]! >> operationBits] as string | undefined;
  }

  /** The constant that a field refers to. */
  constantAt<T>(field: Address): T {
    return this.constants[this.code[field]!] as T;
  }
}
