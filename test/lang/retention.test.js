// What a loop makes at each step must be let go, or a long one would run out of memory.
import { setImmediate } from "node:timers/promises";
import { expect, it } from "vitest";
import { force } from "../../src/lang/values/thunk.ts";
import { collectGarbage } from "../support/garbage.js";
import { openSession } from "./session.js";

const steps = 300;

/** How many of a loop's states, or of some part of each, the last state and `large` keep alive. */
async function keptBy(step, { from = "{ n = 0; }", part = (set) => set } = {}) {
  const seen = [];
  function watch(state) {
    seen.push(new WeakRef(part(force(state))));
    return force(state);
  }
  const builtins = () => [{ name: "watch", global: true, args: ["state"], doc: "", run: watch }];
  const result = openSession({ builtins }).value(`with builtins; let
    large = listToAttrs (genList (i: { name = "n\${toString i}"; value = i; }) 1000);
    second = _: value: value;
    last = foldl' (set: i: watch (${step})) (${from}) (genList (i: i) ${steps});
  in seq last [ large last ]`);
  // A weak reference holds on until the current job ends.
  await setImmediate();
  collectGarbage();
  expect([result.length, seen.length]).toEqual([2, steps]);
  return seen.filter((reference) => reference.deref() !== undefined).length;
}

it.each([
  ["a plain set", "let next = { n = set.n + 1; }; in seq next.n next"],
  ["a set with a path", "let next = { n = set.n + 1; path = ./a; }; in seq next.n next"],
  ["a recursive set", "let next = rec { m = set.n; n = m + 1; }; in seq next.n next"],
  ["an intersection of a large set", "intersectAttrs large (large // set)"],
  ["a large set with a part of the last", "large // intersectAttrs { n = 0; } set"],
  [
    "a large set with a part of a mapping of the last",
    "let part = intersectAttrs { n = 0; } (mapAttrs second set); in seq part.n (large // part)",
  ],
])("a loop keeps few of its states if each is %s", async (_, step) => {
  expect(await keptBy(step)).toBeLessThan(20);
});

it("a loop of large updates keeps a limited number of layers", async () => {
  expect(await keptBy("set // mapAttrs second large")).toBeLessThan(steps / 2);
});

it("a loop of updates keeps the positions of few states", async () => {
  const part = (set) => set.flat().definitions;
  expect(await keptBy("set // { m = i; }", { part })).toBeLessThan(20);
});

it("a large set does not keep the names of what was left of it", async () => {
  const step = 'removeAttrs set [ "n${toString i}" ]';
  expect(await keptBy(step, { from: "large", part: (set) => set.names })).toBeLessThan(20);
});
