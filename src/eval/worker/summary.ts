// What commands need to know of a derivation.
import { splitPackageName } from "../../formats/package-name.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { Attrs } from "../../lang/values/attrs.ts";
import { asFileName, coerceToString } from "../../lang/values/coerce.ts";
import { ContextBuilder } from "../../lang/values/context.ts";
import { EvalError, toEvalError } from "../../lang/errors.ts";
import {
  forceAttrs,
  forceBoolean,
  forceList,
  forceString,
  requireAttribute,
} from "../../lang/values/expect.ts";
import { force } from "../../lang/values/thunk.ts";
import { Float, isInteger, isList, isString, type Lazy, textOf } from "../../lang/values/values.ts";
import { FirnError } from "../../system/errors.ts";
import type { Json, JsonObject } from "../../system/text/json.ts";
import type { DerivationField, DerivationSummary, Summary, SummaryRequest } from "../questions.ts";
import { show } from "./data.ts";
import type { Machine } from "./machine.ts";

type Readers = {
  readonly [Field in DerivationField]: (attrs: Attrs, machine: Machine) => DerivationSummary[Field];
};

const readers: Readers = {
  pname: (attrs, machine) => incidentalText(attrs, "pname", machine) ?? splitPackageName(nameOf(attrs)).name,
  version: (attrs, machine) =>
    incidentalText(attrs, "version", machine) ?? splitPackageName(nameOf(attrs)).version,
  system: (attrs) => optionalText(attrs, "system") ?? "unknown",
  outputName: (attrs) => optionalText(attrs, "outputName") ?? outputNames(attrs)[0] ?? "out",
  outputSpecified,
  outputNames,
  outputsToInstall(attrs, machine) {
    if (outputSpecified(attrs)) return [readers.outputName(attrs, machine)];
    const chosen = metaOf(attrs).get("outputsToInstall");
    return chosen === undefined ? undefined : forceList(chosen).map(text);
  },
  drvPath(attrs, machine) {
    const path = machine.world.names.parse(pathText(machine, requireAttribute(attrs, "drvPath")));
    if (isDerivationPath(path)) return path;
    const message = `the store path '${path}' is not a valid derivation path`;
    throw new EvalError("invalid-argument", message, { position: attrs.positionOf("drvPath") });
  },
  outputs(attrs, machine) {
    const pathOf = (name: string): StorePath | null => {
      const output = attrs.has("outputs") && attrs.has(name) ? forceAttrs(attrs.get(name) as Lazy) : attrs;
      const path = output.get("outPath");
      return (path !== undefined && machine.world.names.objectOf(pathText(machine, path))) || null;
    };
    return Object.fromEntries(outputNames(attrs).map((name) => [name, pathOf(name)]));
  },
};

export function summarise(
  machine: Machine,
  attrs: Attrs,
  { fields, meta = [] }: SummaryRequest,
): Summary<never> {
  return {
    name: nameOf(attrs),
    ...Object.fromEntries(fields.map((field) => [field, readers[field](attrs, machine)])),
    meta: meta.length === 0 ? {} : metaData(machine, metaOf(attrs), meta),
  };
}

function nameOf(attrs: Attrs): string {
  return text(requireAttribute(attrs, "name"));
}

/** An attribute that Nix would not read. So it may not fail the command, say anything or start a build. */
function incidentalText(attrs: Attrs, name: string, { world }: Machine): string | undefined {
  try {
    return world.main.quietly(() => optionalText(attrs, name));
  } catch (thrown) {
    const error = toEvalError(thrown);
    if (error.kind === "interrupted" || isFaultOfFirn(error)) throw thrown;
    return undefined;
  }
}

/** An error that is a bug, and no verdict on the code that was evaluated. */
export function isFaultOfFirn(error: EvalError): boolean {
  return error.kind === "external" && !(error.details.cause instanceof FirnError);
}

function outputNames(attrs: Attrs): string[] {
  const outputs = attrs.get("outputs");
  return outputs === undefined ? ["out"] : forceList(outputs).map(text);
}

function outputSpecified(attrs: Attrs): boolean {
  return attrs.has("outputSpecified") && forceBoolean(attrs.get("outputSpecified") as Lazy);
}

function metaOf(attrs: Attrs): Attrs {
  return attrs.has("meta") ? forceAttrs(attrs.get("meta") as Lazy) : Attrs.empty;
}

function metaData(machine: Machine, meta: Attrs, wanted: readonly string[] | "all"): JsonObject {
  const names = wanted === "all" ? meta.names : wanted.filter((name) => meta.has(name));
  const entries = names.map((name) => [show(name), plain(machine, meta.get(name) as Lazy)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Undefined for what Nix leaves out of metadata: anything with a null, a path, a function or a package in it. */
function plain(machine: Machine, lazy: Lazy): Json | undefined {
  const value = force(lazy);
  if (typeof value === "boolean") return value;
  if (isString(value)) return text(value);
  if (isInteger(value) || value instanceof Float) return value instanceof Float ? value.value : Number(value);
  if (value instanceof Attrs ? value.has("outPath") : !isList(value)) return undefined;
  const members: Json[] = [];
  for (const member of value instanceof Attrs ? value.values : forceList(value)) {
    const data = machine.nix.stack.nested(() => plain(machine, member));
    if (data === undefined) return undefined;
    members.push(data);
  }
  return value instanceof Attrs
    ? Object.fromEntries(value.names.map((name, index) => [show(name), members[index]]))
    : members;
}

function text(lazy: Lazy): string {
  return show(textOf(forceString(lazy)));
}

function optionalText(attrs: Attrs, name: string): string | undefined {
  const value = attrs.has(name) ? force(attrs.get(name) as Lazy) : null;
  return isString(value) ? text(value) : undefined;
}

function pathText({ nix }: Machine, lazy: Lazy): string {
  return coerceToString(nix, lazy, new ContextBuilder(), asFileName);
}
