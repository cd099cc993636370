// Arguments that several builtins of the store take.
import { type Hash, type HashAlgorithm, parseHash, printHash, zeroHash } from "../../formats/hash.ts";
import type { Attrs } from "../../lang/values/attrs.ts";
import { EvalError } from "../../lang/errors.ts";
import { forcePlainString } from "../../lang/values/expect.ts";
import type { Lazy } from "../../lang/values/values.ts";
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import type { World } from "../host/world.ts";

/** A string without context, as text. */
export function forceText(lazy: Lazy): string {
  return bytesToText(forcePlainString(lazy) as ByteString);
}

/** The empty string stands for a hash that is not known yet, so that the mismatch will tell it. */
export function expectedHash(world: World, text: string, algorithm: HashAlgorithm | undefined): Hash {
  if (text !== "") return parseHash(bytesToText(text as ByteString), algorithm);
  if (!algorithm) throw new EvalError("invalid-argument", "an empty hash needs an explicit hash algorithm");
  const hash = zeroHash(algorithm);
  world.main.events.warn(`found an empty hash, and assumed '${printHash(hash)}'`);
  return hash;
}

/** The set of named arguments that a builtin was given. */
export class NamedArguments<Name extends string> {
  constructor(
    private readonly builtin: string,
    private readonly attrs: Attrs,
    known: readonly Name[],
  ) {
    const unknown = attrs.names.find((name) => !known.includes(name as Name));
    if (unknown === undefined) return;
    throw new EvalError("unexpected-argument", `'${builtin}' has no argument '${unknown}'`, {
      position: attrs.positionOf(unknown),
      misspelt: { name: unknown, among: () => known },
    });
  }

  optional<T>(name: Name, read: (lazy: Lazy) => T): T | undefined {
    const lazy = this.attrs.get(name);
    return lazy === undefined ? undefined : read(lazy);
  }

  required<T>(name: Name, read: (lazy: Lazy) => T): T {
    const lazy = this.attrs.get(name);
    if (lazy !== undefined) return read(lazy);
    throw new EvalError("missing-argument", `'${this.builtin}' needs the argument '${name}'`);
  }
}
