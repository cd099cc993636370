// Arithmetic on 64-bit integers and floats. Overflow is an error, and an integer is never -0.
import { EvalError } from "../errors.ts";
import { forceInteger, forceNumber } from "./expect.ts";
import { Float, toInteger, type Integer, type Value } from "./values.ts";

const operations = {
  "+": { float: (a: number, b: number) => a + b, integer: (a: bigint, b: bigint) => a + b },
  "-": { float: (a: number, b: number) => a - b, integer: (a: bigint, b: bigint) => a - b },
  "*": { float: (a: number, b: number) => a * b, integer: (a: bigint, b: bigint) => a * b },
  "/": { float: (a: number, b: number) => a / b, integer: (a: bigint, b: bigint) => a / b },
};

/** Everything but two small integers with a small result. */
function compute(a: Value, operator: keyof typeof operations, b: Value): Integer | Float {
  const { float, integer } = operations[operator];
  if (a instanceof Float || b instanceof Float) return new Float(float(forceNumber(a), forceNumber(b)));
  const [x, y] = [forceInteger(a), forceInteger(b)];
  const result = toInteger(integer(BigInt(x), BigInt(y)));
  if (result !== undefined) return result;
  throw new EvalError("arithmetic", `integer overflow: ${x} ${operator} ${y} does not fit in 64 bits`);
}

export function add(a: Value, b: Value): Integer | Float {
  return typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a + b)
    ? a + b
    : compute(a, "+", b);
}

export function subtract(a: Value, b: Value): Integer | Float {
  return typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a - b)
    ? a - b
    : compute(a, "-", b);
}

export function multiply(a: Value, b: Value): Integer | Float {
  const small = typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a * b);
  return small ? a * b + 0 : compute(a, "*", b);
}

export function divide(a: Value, b: Value): Integer | Float {
  if (forceNumber(b) === 0) throw new EvalError("arithmetic", "division by zero");
  return typeof a === "number" && typeof b === "number" ? (a - (a % b)) / b + 0 : compute(a, "/", b);
}
