// Builtins for numbers.
import { add, divide, multiply, subtract } from "../values/arithmetic.ts";
import type { Builtin } from "../builtin.ts";
import { lessThan } from "../values/compare.ts";
import { EvalError } from "../errors.ts";
import { forceInteger, forceNumber } from "../values/expect.ts";
import { preview } from "../printers/preview.ts";
import type { Runtime } from "../runtime.ts";
import { force } from "../values/thunk.ts";
import { isInteger, toInteger, type Value } from "../values/values.ts";

function binary(name: string, doc: string, compute: (a: Value, b: Value) => Value): Builtin {
  return { name, args: ["a", "b"], strict: true, doc, run: (a, b) => compute(force(a), force(b)) };
}

function bitwise(name: string, operation: string, compute: (a: bigint, b: bigint) => bigint): Builtin {
  return binary(name, `The bitwise ${operation} of the integers \`a\` and \`b\`.`, (a, b) =>
    toInteger(compute(BigInt(forceInteger(a)), BigInt(forceInteger(b))))!,
  );
}

/** As in Nix, an integer that a float cannot hold exactly is refused. */
function rounding(name: string, doc: string, round: (value: number) => number): Builtin {
  return {
    name,
    args: ["number"],
    doc,
    run(number) {
      const value = force(number);
      const rounded = round(forceNumber(value));
      const result = Number.isFinite(rounded) ? toInteger(BigInt(rounded)) : undefined;
      if (result !== undefined && (!isInteger(value) || result === value)) return result;
      throw new EvalError("arithmetic", `cannot round ${preview(value)} exactly to a 64-bit integer`);
    },
  };
}

export function numberBuiltins(nix: Runtime): Builtin[] {
  return [
    binary("add", "The sum of the numbers `a` and `b`.", add),
    binary("sub", "`a - b`.", subtract),
    binary("mul", "`a * b`.", multiply),
    binary("div", "`a / b`. The quotient of two integers is rounded towards zero.", divide),
    binary("lessThan", "`a < b`, for numbers, strings, paths or lists of them.", (a, b) =>
      lessThan(nix, a, b),
    ),
    bitwise("bitAnd", "AND", (a, b) => a & b),
    bitwise("bitOr", "OR", (a, b) => a | b),
    bitwise("bitXor", "exclusive OR", (a, b) => a ^ b),
    rounding("ceil", "The least integer that is not below `number`.", Math.ceil),
    rounding("floor", "The greatest integer that is not above `number`.", Math.floor),
  ];
}
