// Gives each kind of term its value.
import { Attrs } from "../../lang/values/attrs.ts";
import { autoCall } from "../../lang/auto-call.ts";
import { call } from "../../lang/call.ts";
import { EvalError } from "../../lang/errors.ts";
import { forceAttrs } from "../../lang/values/expect.ts";
import { Lineage } from "../../lang/lineage.ts";
import { noPosition } from "../../lang/sources.ts";
import { force } from "../../lang/values/thunk.ts";
import { describeType, Float, isList, type Lazy, toInteger, type Value } from "../../lang/values/values.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import { printAttributePath } from "../attribute-path.ts";
import { FlakeValues } from "../builtins/flakes.ts";
import type { Datum, Operation, Step, Text } from "../terms.ts";
import type { Machine, Subject } from "./machine.ts";

export function perform(
  { nix, world }: Machine,
  operation: Operation,
  subjects: readonly Subject[],
  lineage: Lineage | undefined,
): Value {
  const operands = subjects.map(({ value }) => value);
  const [first, second] = operands as [Lazy, Lazy | undefined];
  switch (operation.kind) {
    case "file":
      return nix.evaluateFile(world.searchPath.locate(operation.location));
    case "expression":
    case "bindings": {
      const options = {
        ...textOrigin(operation),
        scope: operands.length > 0 ? forceAttrs(first) : undefined,
        lineage,
      };
      if (operation.kind === "bindings") return nix.evaluateBindings(operation.text, options);
      return nix.evaluateText(operation.text, options);
    }
    case "data":
      return force(decode(operation.datum, operands));
    case "flake": {
      const load = (path: string, isRoot: boolean): Value =>
        isRoot ? nix.evaluateFile(path) : nix.importFile(path);
      return new FlakeValues(world, operation.graph, load, lineage).root();
    }
    case "select":
      return select(subjects[0]!, operation.path, subjects[1]);
    case "apply":
      return call(force(first), second as Lazy, noPosition, lineage);
    case "auto-call":
      return autoCall(force(first), forceAttrs(second as Lazy), lineage);
  }
}

export function textOrigin({ baseDirectory, label }: Text): { directory: string; label?: string } {
  return { directory: textToBytes(baseDirectory), label: label && textToBytes(label) };
}

function select(root: Subject, path: readonly Step[], given: Subject | undefined): Value {
  const args = given && forceAttrs(given.value);
  // It leaves the rest of the path out, so that other selections have it too.
  const lineageAt = (index: number): Lineage | undefined =>
    root.lineage && Lineage.of(JSON.stringify([root.lineage.key, given?.lineage?.key, path.slice(0, index)]));
  let value = force(root.value);
  for (const [index, step] of path.entries())
    value = force(member(args ? autoCall(value, args, lineageAt(index)) : value, step, path));
  return value;
}

function member(container: Value, step: Step, path: readonly Step[]): Lazy {
  const where = (): string => textToBytes(`in the selection path '${printAttributePath(path.map(String))}'`);
  const name = textToBytes(String(step));
  if (isList(container) && /^\d+$/.test(name)) {
    const element = container[Number(step)];
    if (element !== undefined) return element;
    throw new EvalError(
      "missing-attribute",
      `the index ${step} ${where()} is out of range for a list of ${container.length}`,
    );
  }
  if (!(container instanceof Attrs) || typeof step === "number") {
    const expected = typeof step === "number" ? "a list" : "a set";
    throw new EvalError(
      "type",
      `cannot select '${name}' ${where()}: expected ${expected} but found ${describeType(container)}`,
    );
  }
  const value = container.get(name);
  if (value !== undefined) return value;
  throw new EvalError("missing-attribute", `attribute '${name}' ${where()} not found`, {
    misspelt: { name, among: () => container.names },
  });
}

function decode(datum: Datum, operands: readonly Lazy[]): Lazy {
  if (typeof datum === "string") return textToBytes(datum);
  if (datum === null || typeof datum === "boolean") return datum;
  if (!("kind" in datum)) return datum.map((element) => decode(element, operands));
  switch (datum.kind) {
    case "integer":
      return toInteger(BigInt(datum.digits))!;
    case "float":
      return new Float(Number(datum.digits));
    case "bytes":
      return datum.bytes;
    case "set":
      return Attrs.fromMap(
        new Map(datum.attributes.map(([name, value]) => [textToBytes(name), decode(value, operands)])),
      );
    case "operand":
      return operands[datum.index] as Lazy;
  }
}
