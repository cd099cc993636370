// Where things are defined, and what is written about them.
import type { Attrs } from "../../lang/values/attrs.ts";
import { attributeDocumentation, documentationOf } from "../../lang/documentation.ts";
import type { Runtime } from "../../lang/runtime.ts";
import type { Position } from "../../lang/sources.ts";
import { force } from "../../lang/values/thunk.ts";
import { Lambda, Primop, type Value } from "../../lang/values/values.ts";
import type { SourcePosition } from "../../system/errors.ts";
import type { Documentation, FunctionDescription } from "../questions.ts";
import { show } from "./data.ts";
import type { Machine } from "./machine.ts";

export function locate(nix: Runtime, position: Position): SourcePosition | undefined {
  const place = nix.sources.locate(position);
  return place && { file: show(nix.host.display(place.source.name)), line: place.line, column: place.column };
}

export function describeFunction(nix: Runtime, value: Value): FunctionDescription | null {
  if (value instanceof Primop) return { parameter: value.builtin.args[value.given.length] };
  if (!(value instanceof Lambda)) return null;
  const { parameter, pattern, position } = value.code.describe();
  const formals = pattern?.formals.map(({ name, optional }) => [name, optional] as const);
  return { parameter, formals: formals && Object.fromEntries(formals), position: locate(nix, position) };
}

/** That of a function, or else that of the attribute `name` of `set`, which holds it. */
export function documentAttribute(machine: Machine, set: Attrs, name: string): Documentation | null {
  const { nix } = machine;
  const value = set.get(name);
  const own = value === undefined ? null : documentValue(machine, force(value));
  if (own?.text) return own;
  const constant =
    set === nix.globals.get("builtins") && nix.builtins.find((builtin) => builtin.name === name);
  const found = constant
    ? { title: `builtins.${name}`, text: constant.doc }
    : attributeDocumentation(nix, set, name);
  return found && (found.text || !own) ? asText(found) : own;
}

export function documentValue({ nix }: Machine, value: Value): Documentation | null {
  const found = documentationOf(nix, value);
  return found ? asText(found) : null;
}

function asText({ title, definedAt, text }: Documentation): Documentation {
  return { title: show(title), definedAt: definedAt && show(definedAt), text: show(text) };
}
