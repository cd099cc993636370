// Derivations as Nix code sees them.
import { derivationNameOf, knownPath, upstreamPlaceholder } from "../../formats/derivation/derivation.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { Attrs } from "../../lang/attrs.ts";
import { Shape } from "../../lang/shape.ts";
import { derivationElement, outputElement } from "../../lang/context.ts";
import { EvalError } from "../../lang/errors.ts";
import { forceAttrs, forceList, forcePlainString, requireAttribute } from "../../lang/expect.ts";
import { defer, force } from "../../lang/thunk.ts";
import { ContextString, type Lazy, type Value } from "../../lang/values.ts";
import type { StoreNames } from "../host/store-names.ts";
import type { World } from "../host/world.ts";
import type { Instantiated } from "./derivations.ts";

const outputShape = new Shape(["drvPath", "outPath", "outputName", "type"]);

/** An output's path, or its placeholder if that is known only after the build. */
export function outputString(
  names: StoreNames,
  { drvPath, outputs }: Instantiated,
  name: string,
): ContextString {
  const output = outputs.get(name);
  if (!output) throw new EvalError("invalid-argument", `'${names.print(drvPath)}' has no output '${name}'`);
  const path = knownPath(output);
  const text = path ? names.print(path) : upstreamPlaceholder(drvPath, name);
  return new ContextString(text, [outputElement(names.print(drvPath), name)]);
}

/** What `derivationStrict` returns: `drvPath`, and each output's path under its name. */
export function pathsValue(names: StoreNames, derivation: Instantiated): Attrs {
  const drvPath = names.print(derivation.drvPath);
  const paths = new Map<string, Lazy>([
    ["drvPath", new ContextString(drvPath, [derivationElement(drvPath)])],
  ]);
  for (const name of derivation.outputs.keys()) paths.set(name, outputString(names, derivation, name));
  return Attrs.fromMap(paths);
}

/** What `derivation` returns. `paths` is forced only when one of them is needed. */
export function derivationValue(attrs: Attrs, paths: Lazy): Value {
  const outputs = attrs.get("outputs");
  const names = outputs === undefined ? ["out"] : forceList(outputs).map((name) => forcePlainString(name));
  if (names.length === 0) throw new EvalError("invalid-argument", "a derivation needs at least one output");
  return outputFamily(attrs, names, paths, attrs);
}

/** What importing a .drv file returns. */
export function storedDerivationValue({ names, derivations }: World, drvPath: StorePath): Value {
  const derivation = derivations.get(drvPath);
  const base = Attrs.of({ name: derivationNameOf(drvPath) });
  return outputFamily(base, [...derivation.outputs.keys()].sort(), pathsValue(names, derivation));
}

/** One set for each output, each of which has all the others. Gives the first. */
function outputFamily(base: Attrs, outputs: readonly string[], paths: Lazy, drvAttrs?: Attrs): Value {
  const pathNamed = (name: string): Lazy => defer(() => force(requireAttribute(forceAttrs(paths), name)));
  const drvPath = pathNamed("drvPath");
  const all = outputs.map((name) =>
    defer(() => common.update(new Attrs(outputShape, [drvPath, pathNamed(name), name, "derivation"]))),
  );
  const shared = new Map<string, Lazy>(outputs.map((name, index) => [name, all[index]!]));
  shared.set("all", all);
  if (drvAttrs) shared.set("drvAttrs", drvAttrs);
  const common: Attrs = base.update(Attrs.fromMap(shared));
  return force(all[0]!);
}
