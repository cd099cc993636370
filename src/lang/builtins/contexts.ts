// Builtins that show and change what a string needs from the store.
import { StoreDirectory } from "../../formats/store-directory.ts";
import { Attrs } from "../values/attrs.ts";
import type { Builtin } from "../builtin.ts";
import { asInterpolation, coerceToString } from "../values/coerce.ts";
import {
  ContextBuilder,
  contextOf,
  derivationElement,
  outputElement,
  parseElement,
} from "../values/context.ts";
import { pathElement, withContext, type Context, type ContextElement } from "../values/context.ts";
import { EvalError } from "../errors.ts";
import { forceAttrs, forceBoolean, forceList, forcePlainString, forceString } from "../values/expect.ts";
import type { Runtime } from "../runtime.ts";
import type { Lazy, NixString } from "../values/values.ts";

export function contextBuiltins(nix: Runtime): Builtin[] {
  /** Coerces a value and changes its context. The text stays. */
  function edit(value: Lazy, change: (context: Context) => Context): NixString {
    const context = new ContextBuilder();
    const text = coerceToString(nix, value, context, asInterpolation);
    return withContext(text, change(context.elements));
  }

  return [
    {
      name: "hasContext",
      args: ["string"],
      doc: "Whether `string` refers to anything in the store.",
      run: (string) => contextOf(forceString(string)).length > 0,
    },
    {
      name: "getContext",
      args: ["string"],
      doc: "What `string` refers to: a set that gives for each store path some of `{ path, allOutputs, outputs }`.",
      run: (string) => describeContext(contextOf(forceString(string))),
    },
    {
      name: "appendContext",
      args: ["string", "context"],
      doc: "`string`, also referring to `context`, which is a set as `getContext` gives.",
      run(string, additions) {
        const context = new ContextBuilder();
        const text = context.take(forceString(string));
        const { names, values } = forceAttrs(additions);
        names.forEach((path, i) => context.add(readUses(nix, path, values[i] as Lazy)));
        return context.attachTo(text);
      },
    },
    {
      name: "unsafeDiscardStringContext",
      args: ["string"],
      doc: "`string` without its context. A derivation that uses it no longer gets the paths that it names.",
      run: (string) => edit(string, () => []),
    },
    {
      name: "unsafeDiscardOutputDependency",
      args: ["string"],
      doc: "Makes a `drvPath` in `string` refer to the .drv file alone, so that using it builds nothing.",
      run: (string) => edit(string, (context) => [...new Set(context.map(withoutOutputs))]),
    },
    {
      name: "addDrvOutputDependencies",
      args: ["string"],
      doc: "Undoes `unsafeDiscardOutputDependency`, for a `string` that refers to exactly one .drv file.",
      run: (string) => edit(string, withOutputs),
    },
  ];
}

function describeContext(context: Context): Attrs {
  const uses = new Map<string, { path?: true; allOutputs?: true; outputs?: string[] }>();
  for (const dependency of context.map(parseElement)) {
    if (dependency.path.startsWith("!")) {
      throw new EvalError(
        "invalid-argument",
        "cannot describe an output of a derivation that is not built yet",
      );
    }
    const use = uses.get(dependency.path) ?? {};
    uses.set(dependency.path, use);
    if (dependency.kind === "output") use.outputs = [...(use.outputs ?? []), dependency.output].sort();
    else use[dependency.kind === "path" ? "path" : "allOutputs"] = true;
  }
  return Attrs.fromMap(new Map([...uses].map(([path, use]) => [path, Attrs.of(use)])));
}

/** The elements that one attribute of `getContext`'s result stands for. */
function readUses(nix: Runtime, path: string, description: Lazy): Context {
  if (new StoreDirectory(nix.settings.storeDirectory).tryParse(path) === undefined) {
    throw new EvalError("invalid-argument", `the context key '${path}' is not a store path`);
  }
  nix.host.ensurePath(path);
  const uses = forceAttrs(description);
  const read = (name: string, absent: Lazy): Lazy => (uses.has(name) ? (uses.get(name) as Lazy) : absent);
  const elements = new Set<ContextElement>();
  if (forceBoolean(read("path", false))) elements.add(pathElement(path));
  if (forceBoolean(read("allOutputs", false))) elements.add(derivationElement(derivationPath(path)));
  for (const output of forceList(read("outputs", []))) {
    elements.add(outputElement(derivationPath(path), forcePlainString(output)));
  }
  return [...elements];
}

function derivationPath(path: string): string {
  if (path.endsWith(".drv")) return path;
  throw new EvalError("invalid-argument", `'${path}' is not a derivation, so it has no outputs`);
}

function withoutOutputs(element: ContextElement): ContextElement {
  const { kind, path } = parseElement(element);
  return kind === "derivation" ? pathElement(path) : element;
}

function withOutputs(context: Context): Context {
  if (context.length !== 1) {
    const problem = `the string's context must have exactly one element, but it has ${context.length}`;
    throw new EvalError("invalid-argument", problem);
  }
  const dependency = parseElement(context[0]!);
  if (dependency.kind !== "output") return [derivationElement(derivationPath(dependency.path))];
  throw new EvalError("invalid-argument", `expected a derivation, not its output '${dependency.output}'`, {
    hint: "use the derivation's drvPath",
  });
}
