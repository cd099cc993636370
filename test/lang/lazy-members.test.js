import { describe, expect, it } from "vitest";
import { failure, openSession, show } from "./session.js";

/** Binds `written`, a set of `count` functions in which `n5 x` is `x + 5`, and `mapped`, which is made from it. */
function withSets(count, body) {
  const members = Array.from({ length: count }, (_, i) => `n${i} = x: x + ${i};`).join(" ");
  return `with builtins; let
    one = 1;
    written = { ${members} variable = one; nothing = null; inherit ({ far = 2; }) far;\n bad = throw "bad"; };
    mapped = mapAttrs (name: value: value) written;
  in ${body}`;
}

// What is made from the larger is worked out for one name at a time.
describe.each([10, 2100])("a set of %i names", (count) => {
  it.each(["written", "mapped"])("has the same members however they are reached: %s", (name) => {
    const body = `let set = ${name}; in map (other: other.n5 1) [
      ({ a = 1; } // set)
      (removeAttrs set [ "n1" ])
      (removeAttrs set (filter (name: name != "n5") (attrNames set)))
      (intersectAttrs { n5 = 1; } set)
    ]`;
    expect(show(withSets(count, body))).toBe("[ 6 6 6 6 ]");
    // A function equals only the very same member.
    const kept = `let set = ${name}; only = intersectAttrs { n5 = 1; }; in [
      (only set == only ({ a = 1; } // set))
      (only set == removeAttrs set (filter (name: name != "n5") (attrNames set)))
      (({ n5, ... }: elem n5 (attrValues (removeAttrs set [ "bad" ]))) set)
      set.variable set.nothing set.far
    ]`;
    expect(show(withSets(count, kept))).toBe("[ true true true 1 null 2 ]");
  });

  it("has the same names in common with another, whatever the two are made of", () => {
    const body = `let
      every = step: listToAttrs (genList (i: { name = "n\${toString (i * step)}"; value = step; }) ${count});
      setsOf = _: [ written (every 2) (mapped // every 3 // { n1 = 0; }) (every 5 // mapAttrs (_: n: n) (every 7)) ];
      agree = a: b: attrNames (intersectAttrs a b) == filter (name: a ? \${name}) (attrNames b);
    in [ (all (i: all (j: agree (elemAt (setsOf 0) i) (elemAt (setsOf 0) j)) [ 3 2 1 0 ]) [ 3 2 1 0 ]) (intersectAttrs written (elemAt (setsOf 0) 3)).n7 ]`;
    expect(show(withSets(count, body))).toBe("[ true 7 ]");
  });

  it("keeps each union's own values and positions", () => {
    const body = `let small = { n1 = 0; }; in map (n:
      let set = small // mapAttrs (_: _: n) written; in
      [ set.n1 (unsafeGetAttrPos "n1" set) ((written // { n1 = n; }).n1) ]) [ 1 2 3 ]`;
    expect(show(withSets(count, body))).toBe("[ [ 1 null 1 ] [ 2 null 2 ] [ 3 null 3 ] ]");
  });

  it("evaluates a member once, whether it is asked for before the set is listed or after", () => {
    const session = openSession();
    const body = `let set = { a = 1; } // mapAttrs (name: _: trace name 1) written; in
      [ set.n1 (length (attrValues set)) set.n1 (set // { b = 1; }).n2 set.n2 ]`;
    session.show(withSets(count, body));
    expect(session.log).toEqual(["trace: n1", "trace: n2"]);
  });

  it("is quick to ask for a name that it lacks, however often it was doubled", () => {
    expect(
      show(withSets(count, "(foldl' (set: _: set // set) written (genList (n: n) 5000)) ? absent")),
    ).toBe("false");
  });

  it.each(["set // { n1 = n; }", "intersectAttrs written (set // { n1 = n; })"])(
    "keeps its positions through a loop of %s",
    (step) => {
      const body = `let last = foldl' (set: n: ${step}) written (genList (n: n) 50); in
        map (name: (unsafeGetAttrPos name last).line) [ "n2" "bad" "n1" ]`;
      const host = { readFile: () => withSets(count, body), fileType: () => "regular" };
      expect(openSession({ host }).showFile("/sets.nix")).toBe("[ 3 4 6 ]");
    },
  );

  it("fails only where a member is used", () => {
    expect(show(withSets(count, "length (attrValues mapped)"))).toBe(String(count + 4));
    expect(failure(withSets(count, "mapped.bad")).message).toBe("bad");
  });
});

// The expected values are Nix 2.34's.
describe("a variable that has been evaluated", () => {
  const after = (value, use) =>
    show(`let a = ${value}; b = (x: x) a; in builtins.seq a (builtins.seq b ${use})`);

  it("is still another function than the one it came from", () => {
    expect(after("x: x", "[ ([ a ] == [ a ]) ([ a ] == [ b ]) ]")).toBe("[ true false ]");
  });

  it("is still another list than the one it came from", () => {
    expect(after("[ 1 ]", "[ a a b ]")).toBe("[ [ 1 ] «repeated» [ 1 ] ]");
  });

  it("is not taken for another that gives the same set", () => {
    expect(failure('let a = { b = throw "b"; }; in [ a ] == [ ((x: x) a) ]').message).toBe("b");
  });

  it("equals what was copied from it before", () => {
    expect(
      show(
        'let a = { b = throw "b"; }; early = [ a ]; in builtins.seq early (builtins.seq a (early == [ a ]))',
      ),
    ).toBe("true");
  });
});

describe("__overrides", () => {
  it("replaces a member that it has used itself", () => {
    expect(show("(rec { a = 0 + 1; b = a; __overrides = builtins.seq a { a = 2; }; }).b")).toBe("2");
  });

  it("does not reach what was inherited before it was known", () => {
    const set = `rec {
      x = { a = 1; };
      early = { inherit (x) a; };
      late = { inherit (x) a; };
      __overrides = builtins.seq early { x = { a = 2; }; };
    }`;
    expect(show(`with ${set}; [ early.a late.a ]`)).toBe("[ 1 2 ]");
  });
});

describe("a long list that is printed as JSON twice", () => {
  const padding = 'genList (_: "a") 40';

  it("has its context both times", () => {
    const code = `with builtins; let list = [ "\${./file}" ] ++ ${padding}; in
      map (_: hasContext (toJSON list)) [ 1 2 ]`;
    expect(show(code)).toBe("[ true true ]");
  });

  it("calls __toString both times", () => {
    const session = openSession();
    session.show(`with builtins; let list = [ { __toString = _: trace "called" "a"; } ] ++ ${padding}; in
      [ (toJSON list) (toJSON list) ]`);
    expect(session.log).toEqual(["trace: called", "trace: called"]);
  });
});
