// Converts between the values of the language and those of plug-ins.
import { Attrs } from "../../lang/values/attrs.ts";
import { call } from "../../lang/call.ts";
import { ContextBuilder, contextOf } from "../../lang/values/context.ts";
import { EvalError } from "../../lang/errors.ts";
import {
  forceAttrs,
  forceBoolean,
  forceInteger,
  forceList,
  forceNumber,
  forceString,
  typeError,
} from "../../lang/values/expect.ts";
import type { Runtime } from "../../lang/runtime.ts";
import { defer, force } from "../../lang/values/thunk.ts";
import { Float, type Lazy, Path, textOf, toInteger, typeOf, type Value } from "../../lang/values/values.ts";
import { bufferToBytes, type ByteString, bytesToBuffer, textToBytes } from "../../system/text/bytes.ts";
import type { NixData, NixType } from "../nix-data.ts";
import { show, toData } from "../worker/data.ts";
import type { PluginResult, PluginValue } from "./api.ts";

/** Plug-ins are loaded before the interpreter that they extend exists. */
export type RuntimeSource = () => Runtime;

export class Argument implements PluginValue {
  readonly #nix: RuntimeSource;
  readonly #lazy: Lazy;

  constructor(nix: RuntimeSource, lazy: Lazy) {
    this.#nix = nix;
    this.#lazy = lazy;
  }

  static unwrap(argument: Argument): Lazy {
    return argument.#lazy;
  }

  type(): NixType {
    return typeOf(force(this.#lazy));
  }

  asBool(): boolean {
    return forceBoolean(this.#lazy);
  }

  asInt(): bigint {
    return BigInt(forceInteger(this.#lazy));
  }

  asFloat(): number {
    return forceNumber(this.#lazy);
  }

  asString(): string {
    return show(textOf(forceString(this.#lazy)));
  }

  asBytes(): Uint8Array {
    return bytesToBuffer(textOf(forceString(this.#lazy)) as ByteString);
  }

  context(): string[] {
    return [...contextOf(forceString(this.#lazy))];
  }

  asPath(): string {
    const value = force(this.#lazy);
    if (value instanceof Path) return show(this.#nix().host.pathToString(value.location));
    throw typeError("a path", value);
  }

  asList(): PluginValue[] {
    return forceList(this.#lazy).map((element) => new Argument(this.#nix, element));
  }

  asAttrs(): Record<string, PluginValue> {
    const { names, values } = forceAttrs(this.#lazy);
    return Object.fromEntries(
      names.map((name, index) => [show(name), new Argument(this.#nix, values[index] as Lazy)]),
    );
  }

  call(...args: PluginResult[]): PluginValue {
    const values = args.map((argument) => fromResult(argument));
    return new Argument(
      this.#nix,
      defer(() => values.reduce<Value>((callee, value) => call(callee, value), force(this.#lazy))),
    );
  }

  data(): NixData {
    return toData(this.#nix(), this.#lazy, new ContextBuilder());
  }
}

/** Throws a `TypeError` for what has no Nix value, which is the plug-in's fault. */
export function fromResult(result: unknown, enclosing: readonly object[] = []): Lazy {
  if (result === null || typeof result === "boolean") return result;
  if (typeof result === "string") return textToBytes(result);
  if (typeof result === "number") return Number.isSafeInteger(result) ? result + 0 : new Float(result);
  if (typeof result === "bigint") {
    const integer = toInteger(result);
    if (integer !== undefined) return integer;
    throw new EvalError("arithmetic", `integer overflow: ${result} does not fit in 64 bits`);
  }
  if (result instanceof Argument) return Argument.unwrap(result);
  if (result instanceof Uint8Array) return bufferToBytes(result);
  if (typeof result !== "object") throw new TypeError(`a JS ${typeof result} has no Nix value`);
  if (enclosing.includes(result)) throw new TypeError("JS data that contains itself has no Nix value");
  const inner = [...enclosing, result];
  if (Array.isArray(result)) return Array.from(result, (element) => fromResult(element, inner));
  const prototype: unknown = Object.getPrototypeOf(result);
  if (prototype !== null && prototype !== Object.prototype) {
    throw new TypeError(`a JS ${result.constructor.name} has no Nix value`);
  }
  return Attrs.fromMap(
    new Map(Object.entries(result).map(([name, value]) => [textToBytes(name), fromResult(value, inner)])),
  );
}
