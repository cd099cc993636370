import type { NixData, NixType } from "../eval/nix-data.ts";
import type { NixInput, NixValue } from "../eval/nix-value.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import type * as Api from "./api.ts";
import { call } from "./boundary.ts";

export class ValueHandle implements Api.Value {
  readonly #value: NixValue;
  readonly #context: Context;

  constructor(value: NixValue, context: Context) {
    this.#value = value;
    this.#context = context;
  }

  static unwrap(handle: Api.Value): NixValue {
    if (handle instanceof ValueHandle) return handle.#value;
    throw new FirnError("usage", "a value from an evaluator is needed");
  }

  get(...path: readonly (string | number)[]): Api.Value {
    return new ValueHandle(this.#value.get(...path), this.#context);
  }

  call(...args: readonly Api.Argument[]): Api.Value {
    return new ValueHandle(
      this.#value.apply(...args.map((argument) => toInput(argument, []))),
      this.#context,
    );
  }

  type(options?: Api.CallOptions): Promise<NixType> {
    return this.#ask(options, (value) => value.type());
  }

  names(options?: Api.CallOptions): Promise<string[]> {
    return this.#ask(options, (value) => value.names());
  }

  length(options?: Api.CallOptions): Promise<number> {
    return this.#ask(options, (value) => value.length());
  }

  force(options?: Api.CallOptions): Promise<void> {
    return this.#ask(options, (value) => value.force());
  }

  toJS(options?: Api.CallOptions): Promise<NixData> {
    return this.#ask(options, (value) => value.data());
  }

  #ask<T>(options: Api.CallOptions = {}, question: (value: NixValue) => Promise<T>): Promise<T> {
    return call(this.#context, options, ({ signal }) => question(this.#value.with({ signal })));
  }
}

/** Replaces the handles in JS data. Data that contains itself is left for the evaluator to refuse. */
function toInput(argument: Api.Argument | undefined, enclosing: readonly object[]): NixInput {
  if (argument instanceof ValueHandle) return ValueHandle.unwrap(argument);
  const isContainer = typeof argument === "object" && argument !== null && !(argument instanceof Uint8Array);
  if (!isContainer || enclosing.includes(argument)) return argument as NixInput;
  const inner = (member: Api.Argument | undefined): NixInput => toInput(member, [...enclosing, argument]);
  if (Array.isArray(argument)) return argument.map(inner);
  if (![Object.prototype, null].includes(Object.getPrototypeOf(argument) as object | null)) {
    throw new FirnError("type-error", `a JS ${argument.constructor.name} has no Nix value`);
  }
  return Object.fromEntries(
    Object.entries(argument).map(([name, member]) => [name, inner(member as Api.Argument)]),
  );
}
