// Derivations as Nix code sees them.
import { derivationNameOf, upstreamPlaceholder } from "../../formats/derivation/derivation.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { Attrs } from "../../lang/values/attrs.ts";
import { Shape } from "../../lang/values/shape.ts";
import { derivationElement, outputElement } from "../../lang/values/context.ts";
import { EvalError } from "../../lang/errors.ts";
import { forceAttrs, forceList, forcePlainString, requireAttribute } from "../../lang/values/expect.ts";
import { force, nativeCode, Thunk } from "../../lang/values/thunk.ts";
import { ContextString, type Lazy, type List, type Value } from "../../lang/values/values.ts";
import type { StoreNames } from "../host/store-names.ts";
import type { HostParts } from "../host/parts.ts";
import type { Instantiated } from "./derivations.ts";

/** Makes sets that have some fixed names and one for each output. Those with the same outputs share a shape. */
class OutputSets {
  private readonly shapes = new Map<string, Shape>();

  constructor(private readonly fixed: readonly string[]) {}

  /** Where an output has one of the fixed names, the fixed value wins. */
  make(outputs: readonly string[], ofOutputs: List, ofFixed: List): Attrs {
    const shape = this.shapeFor(outputs);
    const slots = new Array<Lazy>(shape.names.length);
    for (let i = 0; i < outputs.length; i++) slots[shape.indexOf(outputs[i]!)] = ofOutputs[i] as Lazy;
    for (let i = 0; i < ofFixed.length; i++) slots[shape.indexOf(this.fixed[i]!)] = ofFixed[i] as Lazy;
    return new Attrs(shape, slots);
  }

  private shapeFor(outputs: readonly string[]): Shape {
    const key = outputs.length === 1 ? outputs[0]! : outputs.join("\0");
    let shape = this.shapes.get(key);
    if (shape === undefined) {
      shape = new Shape([...new Set([...outputs, ...this.fixed])].sort());
      this.shapes.set(key, shape);
    }
    return shape;
  }
}

const familyNames = ["all", "drvPath", "outPath", "outputName", "type"];
const pathSets = new OutputSets(["drvPath"]);
const storedFamilies = new OutputSets(familyNames);
const families = new OutputSets([...familyNames, "drvAttrs"]);

/** An output's path, or its placeholder if that is known only after the build. */
export function outputString(
  names: StoreNames,
  { drvPath, outputs }: Instantiated,
  name: string,
): ContextString {
  const path = outputs.get(name);
  if (path === undefined)
    throw new EvalError("invalid-argument", `'${names.print(drvPath)}' has no output '${name}'`);
  const text = path ? names.print(path) : upstreamPlaceholder(drvPath, name);
  return new ContextString(text, [outputElement(names.print(drvPath), name)]);
}

/** What `derivationStrict` returns: `drvPath`, and each output's path under its name. */
export function pathsValue(names: StoreNames, derivation: Instantiated): Attrs {
  const drvPath = names.print(derivation.drvPath);
  const outputs = [...derivation.outputs.keys()];
  const paths = outputs.map((name) => outputString(names, derivation, name));
  return pathSets.make(outputs, paths, [new ContextString(drvPath, [derivationElement(drvPath)])]);
}

/** What `derivation` returns. `paths` is forced only when one of them is needed. */
export function derivationValue(attrs: Attrs, paths: Lazy): Value {
  const outputs = attrs.get("outputs");
  const names = outputs === undefined ? ["out"] : forceList(outputs).map((name) => forcePlainString(name));
  if (names.length === 0) throw new EvalError("invalid-argument", "a derivation needs at least one output");
  return outputFamily(attrs, names, paths, attrs);
}

/** What importing a .drv file returns. */
export function storedDerivationValue({ names, derivations }: HostParts, drvPath: StorePath): Value {
  const derivation = derivations.get(drvPath);
  const base = Attrs.of({ name: derivationNameOf(drvPath) });
  return outputFamily(base, [...derivation.outputs.keys()].sort(), pathsValue(names, derivation));
}

/** One set for each output, each of which has all the others. Gives the first. */
function outputFamily(base: Attrs, outputs: readonly string[], paths: Lazy, drvAttrs?: Attrs): Value {
  const path = nativeCode((name: string) => force(requireAttribute(forceAttrs(paths), name)));
  const drvPath = new Thunk(path, "drvPath");
  const member = nativeCode((name: string) => {
    const fixed: List = [all, drvPath, new Thunk(path, name), name, "derivation"];
    return base.update(
      drvAttrs ? families.make(outputs, all, [...fixed, drvAttrs]) : storedFamilies.make(outputs, all, fixed),
    );
  });
  const all: List = outputs.map((name) => new Thunk(member, name));
  return force(all[0] as Lazy);
}
