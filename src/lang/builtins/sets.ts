// Builtins for attribute sets.
import { sortStrings } from "../../system/text/sorting.ts";
import { Attrs } from "../values/attrs.ts";
import type { Builtin } from "../builtin.ts";
import { call2 } from "../call.ts";
import {
  forceAttrs,
  forceCallable,
  forceList,
  forcePlainString,
  requireAttribute,
  typeError,
} from "../values/expect.ts";
import type { Lineage } from "../lineage.ts";
import { positionValue } from "../values/position-value.ts";
import type { Runtime } from "../runtime.ts";
import { type Maker, Positions } from "../values/definitions.ts";
import { Shape } from "../values/shape.ts";
import { noPosition, type Position } from "../sources.ts";
import { forceItem } from "../values/slots.ts";
import { defer, disposableCopy, force, NativeCode, Thunk } from "../values/thunk.ts";
import { isFunction, Lambda, type Lazy, type List, type Value } from "../values/values.ts";
import { addToGroup } from "./lists.ts";

export function setBuiltins(nix: Runtime): Builtin[] {
  return [
    {
      name: "attrNames",
      args: ["set"],
      doc: "The names in `set`, in the order of their bytes.",
      run: (set) => forceAttrs(set).names,
    },
    {
      name: "attrValues",
      args: ["set"],
      doc: "The values in `set`, in the order of their names.",
      run: (set) => forceAttrs(set).values,
    },
    {
      name: "getAttr",
      args: ["name", "set"],
      strict: true,
      doc: "`set.${name}`.",
      run: byName((attrs, name) => force(requireAttribute(attrs, name))),
    },
    {
      name: "hasAttr",
      args: ["name", "set"],
      strict: true,
      doc: "`set ? ${name}`, where `set` must be a set.",
      run: byName((attrs, name) => attrs.has(name)),
    },
    {
      name: "unsafeGetAttrPos",
      args: ["name", "set"],
      strict: true,
      doc: "`{ file, line, column }` of the place that defines `name` in `set`, or null if there is none.",
      run: byName((attrs, name) => positionValue(nix, attrs.positionOf(name))),
    },
    {
      name: "removeAttrs",
      global: true,
      args: ["set", "names"],
      strict: true,
      doc: "`set` without the attributes in the list `names`, which need not exist.",
      run: (set, names) => forceAttrs(set).without(forceList(names), forceNames),
    },
    {
      name: "intersectAttrs",
      args: ["filter", "set"],
      strict: true,
      doc: "The attributes of `set` whose names are in the set `filter` too.",
      run(filter, set) {
        const wanted = forceAttrs(filter);
        return forceAttrs(set).intersect(wanted);
      },
    },
    {
      name: "listToAttrs",
      args: ["pairs"],
      doc: "A set made from a list of `{ name, value }`. Of two pairs with one name, the first counts.",
      run: listToAttrs,
    },
    {
      name: "catAttrs",
      args: ["name", "sets"],
      doc: "The values of `name` in those of the list `sets` that have it.",
      run(name, sets) {
        const wanted = forcePlainString(name);
        return forceList(sets)
          .map((set) => forceAttrs(set).get(wanted))
          .filter((value) => value !== undefined);
      },
    },
    {
      name: "mapAttrs",
      args: ["f", "set"],
      doc: "`set` with each value replaced by `f name value`. Each call is made when its result is needed.",
      run: (f, set, _c, _call, lineage) => mapAttrs(f, forceAttrs(set), lineage),
    },
    {
      name: "zipAttrsWith",
      args: ["f", "sets"],
      doc: "A set with every name in the list `sets`. Each has the value `f name values`, where `values` lists its values in `sets`.",
      run(f, sets, _c, _call, lineage) {
        const callee = forceCallable(f);
        const groups = new Map<string, Lazy[]>();
        const all = forceList(sets);
        for (let index = 0; index < all.length; index++) {
          const { names, values } = forceAttrs(forceItem(all, index));
          for (let i = 0; i < names.length; i++) addToGroup(groups, names[i]!, values[i] as Lazy);
        }
        return mapAttrs(callee, Attrs.fromMap(groups), lineage);
      },
    },
    {
      name: "functionArgs",
      args: ["f"],
      doc: "A set with the names in the pattern of the function `f`. Each says whether it has a default.",
      run: functionArgs,
    },
  ];
}

/** A shape may remember the list, which therefore must not keep thunks, and all that they refer to. */
function forceNames(list: List): string[] {
  return list.map((_, index) => forcePlainString(forceItem(list, index)));
}

function byName(look: (attrs: Attrs, name: string) => Value): (name: Lazy, set: Lazy) => Value {
  return (name, set) => {
    const text = forcePlainString(name);
    return look(forceAttrs(set), text);
  };
}

/** The code of the thunks that `mapAttrs` makes. Their place is the name's index, or -1 if that is not known. */
class Mapping extends NativeCode<string> {
  constructor(
    private readonly f: Lazy,
    private readonly source: Attrs,
    private readonly lineage: Lineage | undefined,
  ) {
    super();
  }

  run(name: string, index: number): Value {
    return this.apply(name, this.member(name, index));
  }

  copy(name: string, index: number): Thunk {
    return defer(() => this.apply(name, disposableCopy(this.member(name, index))));
  }

  private member(name: string, index: number): Lazy {
    return index < 0 ? (this.source.get(name) as Lazy) : this.source.at(index);
  }

  private apply(name: string, value: Lazy): Value {
    return call2(force(this.f), name, value, noPosition, this.lineage?.named(name));
  }
}

const mappedMembers: Maker<Mapping> = {
  positionOf: () => noPosition,
  make: (mapping, name, index) => new Thunk(mapping, name, index),
};

function mapAttrs(f: Lazy, attrs: Attrs, lineage: Lineage | undefined): Attrs {
  return attrs.mapped(mappedMembers, new Mapping(f, attrs, lineage));
}

function listToAttrs(list: Lazy): Attrs {
  const pairs = new Map<string, Attrs>();
  for (const item of forceList(list)) {
    const pair = forceAttrs(item);
    const name = forcePlainString(requireAttribute(pair, "name"));
    if (!pairs.has(name)) pairs.set(name, pair);
  }
  const names = sortStrings([...pairs.keys()]);
  const positions = new Array<Position>(names.length);
  const values = new Array<Lazy>(names.length);
  for (let i = 0; i < names.length; i++) {
    const pair = pairs.get(names[i]!)!;
    values[i] = requireAttribute(pair, "value");
    positions[i] = pair.positionOf("value");
  }
  const shape = Shape.of(names);
  return new Attrs(shape, values, new Positions(shape, positions));
}

function functionArgs(f: Lazy): Attrs {
  const callee = force(f);
  if (!isFunction(callee)) throw typeError("a function", callee);
  const formals = callee instanceof Lambda ? callee.code.describe().pattern?.formals : undefined;
  if (formals === undefined) return Attrs.empty;
  const shape = Shape.of(formals.map((formal) => formal.name));
  const positions = formals.map((formal) => formal.position);
  return new Attrs(
    shape,
    formals.map((formal) => formal.optional),
    new Positions(shape, positions),
  );
}
