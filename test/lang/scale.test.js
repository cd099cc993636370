// Each of these would take minutes, or overflow the stack, if its cost grew faster than its size.
import { describe, expect, it } from "vitest";
import { failure, show } from "./session.js";

const chain = (count, operator, term) => Array.from({ length: count }, (_, i) => term(i)).join(operator);
const million = "builtins.genList (i: i) 1000000";

describe("large values", () => {
  it("a list of a million", () => {
    const code = `with builtins; let l = ${million}; in foldl' add 0 (filter (x: x > 0) (map (x: x - 1) (l ++ l)))`;
    expect(show(code)).toBe(String(999_998 * 999_999));
  });

  it("a set of a million", () => {
    const code = `with builtins; let s = listToAttrs (map (i: { name = toString i; value = i; }) (${million}));
      in foldl' (sum: i: sum + (s // { x = i; })."7") 0 (genList (i: i) 100000)`;
    expect(show(code)).toBe("700000");
  });

  it("a set that grows by a hundred thousand updates", () => {
    const code =
      "with builtins; length (attrNames (foldl' (s: i: s // { ${toString i} = i; }) { } (genList (i: i) 100000)))";
    expect(show(code)).toBe("100000");
  });

  it("a string that grows by a million appends", () => {
    expect(show(`builtins.stringLength (builtins.foldl' (s: _: s + "ab") "" (${million}))`)).toBe("2000000");
  });

  it("a regular expression on a long text, and one that could backtrack for ever", () => {
    const text = (count) => `(builtins.concatStringsSep "" (builtins.genList (_: "a") ${count}))`;
    expect(show(`builtins.match "(a|b)*" ${text(200_000)}`)).toBe('[ "a" ]');
    expect(show(`builtins.match "(a*)*b" ${text(200)}`)).toBe("null");
    expect(show(`builtins.length (builtins.split "a*b" ${text(200_000)})`)).toBe("1");
    // Each of many short matches is found only after a longer one has failed at the very end.
    expect(show(`builtins.length (builtins.split "a|(a*)*b" ${text(200_000)})`)).toBe("400001");
    expect(show('builtins.match "a{0}{999999999}{999999999}" ""')).toBe("[ ]");
  });
});

describe("long source", () => {
  it.each([
    ["++", `builtins.length (${chain(10_000, " ++ ", (i) => `[ ${i} ]`)})`],
    ["//", `builtins.length (builtins.attrNames (${chain(10_000, " // ", (i) => `{ a${i} = 1; }`)}))`],
    ["+", chain(10_000, "+", () => "1")],
    ["&&", `if ${chain(10_000, " && ", () => "true")} then 10000 else 0`],
    ["bindings", `{ ${chain(50_000, " ", (i) => `a.b${i} = ${i};`)} }.a.b10000`],
    ["dynamic bindings", `{ ${chain(20_000, " ", (i) => `\${toString ${i}} = ${i};`)} }."10000"`],
  ])("a chain of %s", (_, code) => {
    expect(show(code)).toBe("10000");
  });
});

describe("beyond the limits", () => {
  it("a list that is too long is refused at once", () => {
    expect(failure("builtins.genList (i: i) 10000000000").code).toBe("limit-exceeded");
  });

  it("a string that is too long is refused", () => {
    expect(failure(`builtins.foldl' (s: _: s + s) "x" (builtins.genList (i: i) 40)`).code).toBe(
      "limit-exceeded",
    );
  });
});
