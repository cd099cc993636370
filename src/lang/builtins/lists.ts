// Builtins for lists.
import { sortInPlace } from "../../system/text/sorting.ts";
import { Attrs } from "../values/attrs.ts";
import type { Builtin } from "../builtin.ts";
import { call, call2 } from "../call.ts";
import { equalMember } from "../values/compare.ts";
import { EvalError } from "../errors.ts";
import { forceBoolean, forceCallable, forceInteger, forceList, forcePlainString } from "../values/expect.ts";
import type { Lineage } from "../lineage.ts";
import { allocateList, concatenate } from "../values/lists.ts";
import type { Runtime } from "../runtime.ts";
import { noPosition } from "../sources.ts";
import { forceItem } from "../values/slots.ts";
import { type Code, force, nativeCode, Thunk } from "../values/thunk.ts";
import type { Lazy, List, Value } from "../values/values.ts";

export function listBuiltins(nix: Runtime): Builtin[] {
  return [
    {
      name: "length",
      args: ["list"],
      doc: "The number of items in `list`.",
      run: (list) => forceList(list).length,
    },
    {
      name: "head",
      args: ["list"],
      doc: "The first item of `list`, which must not be empty.",
      run: (list) => forceItem(nonEmpty(list, "head"), 0),
    },
    {
      name: "tail",
      args: ["list"],
      doc: "All of `list` but its first item. This copies the list, so a recursion on it is slow.",
      run: (list) => nonEmpty(list, "tail").slice(1),
    },
    {
      name: "elemAt",
      args: ["list", "index"],
      strict: true,
      doc: "The item of `list` at `index`, counting from 0.",
      run: elemAt,
    },
    {
      name: "elem",
      args: ["value", "list"],
      doc: "Whether some item of `list` equals `value`.",
      run: (value, list) => forceList(list).some((item) => equalMember(nix, value, item)),
    },
    {
      name: "map",
      global: true,
      args: ["f", "list"],
      doc: "The list of `f item` for each item of `list`. Each call is made when its result is needed.",
      run: (f, list, _c, _call, lineage) => map(f, list, lineage),
    },
    {
      name: "genList",
      args: ["f", "length"],
      doc: "The list `[ (f 0) (f 1) ... ]` with `length` items.",
      run: (f, length, _c, _call, lineage) => genList(f, length, lineage),
    },
    {
      name: "filter",
      args: ["test", "list"],
      doc: "The items of `list` for which `test` gives true.",
      run(test, list) {
        const items = forceList(list);
        const kept = items.length === 0 ? items : items.filter(predicate(test));
        return kept.length === items.length ? items : kept;
      },
    },
    {
      name: "partition",
      args: ["test", "list"],
      doc: "`{ right, wrong }`: the items of `list` for which `test` gives true, and the others.",
      run(test, list) {
        const passes = predicate(test);
        const [right, wrong]: [Lazy[], Lazy[]] = [[], []];
        for (const item of forceList(list)) {
          force(item);
          (passes(item) ? right : wrong).push(item);
        }
        return Attrs.of({ right, wrong });
      },
    },
    {
      name: "any",
      args: ["test", "list"],
      strict: true,
      doc: "Whether `test` gives true for some item of `list`.",
      run: (test, list) => someGives(true, predicate(test), forceList(list)),
    },
    {
      name: "all",
      args: ["test", "list"],
      strict: true,
      doc: "Whether `test` gives true for every item of `list`.",
      run: (test, list) => !someGives(false, predicate(test), forceList(list)),
    },
    {
      name: "concatLists",
      args: ["lists"],
      doc: "The items of all the lists in `lists`, as one list.",
      run: (lists) => concatenate(forceList(lists).map((_, i, all) => forceList(forceItem(all, i)))),
    },
    {
      name: "concatMap",
      args: ["f", "list"],
      strict: true,
      doc: "Calls `f` on each item of `list`, and joins the lists that it gives.",
      run(f, list, _c, _call, lineage) {
        const callee = forceCallable(f);
        return concatenate(
          forceList(list).map((item, i) => forceList(call(callee, item, noPosition, lineage?.step(i)))),
        );
      },
    },
    {
      name: "foldl'",
      args: ["f", "initial", "list"],
      doc: "`f (f (f initial a) b) c` for the list `[ a b c ]`. Each step is evaluated at once, so a long list is fine.",
      run(f, initial, list, _call, lineage) {
        const callee = forceCallable(f);
        const items = forceList(list);
        let result = initial;
        for (let i = 0; i < items.length; i++)
          result = call2(callee, result, items[i] as Lazy, noPosition, lineage?.step(i));
        return force(result);
      },
    },
    {
      name: "groupBy",
      args: ["nameOf", "list"],
      doc: "A set that holds, under each string that `nameOf` gives for an item of `list`, the list of those items.",
      run(nameOf, list) {
        const callee = forceCallable(nameOf);
        const groups = new Map<string, Lazy[]>();
        for (const item of forceList(list)) addToGroup(groups, forcePlainString(call(callee, item)), item);
        return Attrs.fromMap(groups);
      },
    },
    {
      name: "sort",
      args: ["before", "list"],
      doc: "`list` in order, where `before a b` says whether `a` comes strictly before `b`. Equal items keep their order.",
      run(before, list) {
        const items = forceList(list);
        if (items.length === 0) return items;
        const callee = forceCallable(before);
        items.forEach(force);
        return sortInPlace([...items], (a, b) => forceBoolean(call2(callee, a, b)));
      },
    },
  ];
}

export function addToGroup(groups: Map<string, Lazy[]>, name: string, item: Lazy): void {
  const group = groups.get(name);
  if (group === undefined) groups.set(name, [item]);
  else group.push(item);
}

function predicate(test: Lazy): (item: Lazy) => boolean {
  const callee = forceCallable(test);
  return (item) => forceBoolean(call(callee, item));
}

function someGives(answer: boolean, test: (item: Lazy) => boolean, items: List): boolean {
  for (let i = 0; i < items.length; i++) if (test(items[i] as Lazy) === answer) return true;
  return false;
}

function nonEmpty(list: Lazy, part: string): List {
  const items = forceList(list);
  if (items.length === 0) throw new EvalError("invalid-argument", `cannot take the ${part} of an empty list`);
  return items;
}

function elemAt(list: Lazy, position: Lazy): Value {
  const index = forceInteger(position);
  const items = forceList(list);
  if (index >= 0 && index < items.length) return forceItem(items, index as number);
  throw new EvalError(
    "invalid-argument",
    `index ${index} is out of range for a list of length ${items.length}`,
  );
}

function map(f: Lazy, list: Lazy, lineage: Lineage | undefined): List {
  const items = forceList(list);
  if (items.length === 0) return items;
  const apply = applying(f, lineage);
  const results = allocateList(items.length);
  for (let i = 0; i < items.length; i++) results[i] = new Thunk(apply, items[i] as Lazy, i);
  return results;
}

function genList(f: Lazy, size: Lazy, lineage: Lineage | undefined): List {
  const length = forceInteger(size);
  if (length < 0) throw new EvalError("invalid-argument", `cannot make a list of negative length ${length}`);
  const apply = applying(f, lineage);
  const results = allocateList(length);
  for (let i = 0; i < results.length; i++) results[i] = new Thunk<Lazy>(apply, i, i);
  return results;
}

/** The code of thunks that each call `f` on their input. Their place is their index. */
function applying(f: Lazy, lineage: Lineage | undefined): Code<Lazy> {
  const callee = forceCallable(f);
  return nativeCode((item: Lazy, index) => call(callee, item, noPosition, lineage?.step(index)));
}
