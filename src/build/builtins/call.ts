import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import type { LocalBuild } from "../local/running-build.ts";

export type BuiltinBuilder = (call: BuiltinCall) => Promise<void> | void;

/** What a built-in builder is given. */
export class BuiltinCall {
  /** Where it must create its output. */
  readonly out: string;

  constructor(
    readonly build: LocalBuild,
    readonly context: Context,
  ) {
    const path = build.scratch.get("out");
    if (!path) throw this.invalid("needs an output called 'out'");
    this.out = `${build.outputFolder}/${path}`;
  }

  attribute(name: string): string {
    const value = this.build.derivation.env.get(name as ByteString);
    if (value === undefined) throw this.invalid(`needs the attribute '${name}'`);
    return bytesToText(value);
  }

  flag(name: string): boolean {
    return this.build.derivation.env.get(name as ByteString) === "1";
  }

  /** Checks that a path lies in an input, which is all that a builder may read. */
  input(path: string): string {
    const { store, inputClosure } = this.build;
    if (store.directory.contains(path) && inputClosure.includes(store.directory.split(path).path))
      return path;
    throw this.invalid(`cannot read '${path}', which is not one of the derivation's inputs`);
  }

  invalid(reason: string): FirnError {
    return new FirnError("invalid-derivation", `'${this.build.derivation.builder}' ${reason}`);
  }
}
