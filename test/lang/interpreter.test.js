import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Attrs } from "../../src/lang/values/attrs.ts";
import { Shape } from "../../src/lang/values/shape.ts";
import { autoCall } from "../../src/lang/auto-call.ts";
import { attributeDocumentation, documentationOf } from "../../src/lang/documentation.ts";
import { printClassic } from "../../src/lang/printers/classic.ts";
import { printPretty } from "../../src/lang/printers/pretty.ts";
import { bytesToText } from "../../src/system/text/bytes.ts";
import { failure, openSession, thrownBy } from "./session.js";

describe("sets", () => {
  const keys = fc.oneof(
    fc.uniqueArray(fc.nat(400), { maxLength: 5 }),
    fc.uniqueArray(fc.nat(400), { maxLength: 400, size: "max" }),
  );

  it("behave as maps under any series of updates, whatever their layers", () => {
    const property = fc.property(fc.array(keys, { maxLength: 40, size: "max" }), (steps) => {
      const model = new Map();
      const snapshots = [];
      let attrs = Attrs.empty;
      for (const [step, numbers] of steps.entries()) {
        const names = numbers.map(String).sort();
        const marks = names.map(() => step + 1);
        attrs = attrs.update(new Attrs(Shape.of(names), marks).definedAt(step + 1));
        for (const name of names) model.set(name, step + 1);
        snapshots.push([attrs, new Map(model)]);
      }
      const everyName = Array.from({ length: 401 }, (_, n) => String(n));
      for (const [set, map] of snapshots.reverse()) {
        expect(everyName.every((name) => set.get(name) === map.get(name))).toBe(true);
        expect(everyName.every((name) => set.positionOf(name) === (map.get(name) ?? 0))).toBe(true);
        expect(set.names.join()).toBe([...map.keys()].sort().join());
        expect(set.values.join()).toBe(set.names.map((name) => map.get(name)).join());
      }
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
  });
});

describe("sets that one expression makes again and again", () => {
  it("keep their own names and values", () => {
    const names = fc.uniqueArray(fc.constantFrom("a", "b", "c", "d"), { maxLength: 3 });
    const property = fc.property(fc.array(names, { minLength: 30, maxLength: 60 }), (lists) => {
      const made = openSession().value(`
        let make = names: builtins.listToAttrs (map (name: { inherit name; value = name; }) names)
              // { \${if names == [ ] then null else builtins.head names} = "first"; }
              // { b = "fixed"; };
        in builtins.toJSON (map make (builtins.fromJSON ''${JSON.stringify(lists)}''))`);
      const expected = lists.map((list) => ({
        ...Object.fromEntries(list.map((name, i) => [name, i === 0 ? "first" : name])),
        b: "fixed",
      }));
      expect(JSON.parse(made)).toEqual(expected);
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  });
});

describe("a tree under a placeholder name", () => {
  function mounted() {
    const revealed = [];
    const host = {
      pathToString: (path) => path.replace("placeholder", () => (revealed.push(path), "hashed")),
      pathFromString: (path) => path.replace("hashed", "placeholder"),
      display: (text) => text.replaceAll("/placeholder", "/home/me"),
    };
    return { revealed, options: { directory: "/placeholder", host } };
  }

  it("is not hashed for work on its paths", () => {
    const { revealed, options } = mounted();
    expect(openSession(options).show('[ (baseNameOf (./. + "/a")) (dirOf ./a/b == ./${"a"}) ]')).toBe(
      '[ "a" true ]',
    );
    expect(failure("./a 1", options).message).toContain("/home/me/a");
    expect(revealed).toEqual([]);
  });

  it("never shows the placeholder to Nix code", () => {
    const code =
      "[ ./a (toString ./a) (baseNameOf ./.) (/. + toString ./a == ./a) (builtins.toXML ./a) (/x + ./a) ]";
    expect(openSession(mounted().options).show(code)).toMatch(
      /^\[ \/hashed\/a "\/hashed\/a" "hashed" true .*hashed.* \/x\/hashed\/a \]$/,
    );
  });
});

describe("reading a string with context", () => {
  it("realises it first", () => {
    const host = { realise: (path, context) => `${path} needs ${context.length}`, readFile: (path) => path };
    expect(openSession({ host }).show('builtins.readFile "${/x}/f"')).toMatch(/-x\/f needs 1"$/);
  });
});

describe("printing", () => {
  const { nix, value } = openSession();
  const pretty = (code, options) => bytesToText(printPretty(nix, value(code), { force: true, ...options }));

  it("as nix-instantiate does leaves thunks alone", () => {
    expect(printClassic(nix, value("{ a = 1; b = 1 + 1; c = map; }"))).toBe(
      "{ a = 1; b = <CODE>; c = <PRIMOP>; }",
    );
  });

  it("as nix eval does names functions, derivations and errors", () => {
    const code =
      '{ f = x: x; g = map map; d = { type = "derivation"; drvPath = "/d.drv"; }; e = throw "no"; }';
    expect(pretty(code, { derivationPaths: true })).toBe(
      "{ d = «derivation /d.drv»; e = «error: no»; f = «lambda f @ «string»:1:7»; g = «partially applied primop map»; }",
    );
    expect(thrownBy(() => pretty(code, { errors: "throw" })).kind).toBe("throw");
  });

  it("as the repl does indents, and stops at a depth", () => {
    expect(pretty("{ a = [ 1 ]; b = [ [ 2 ] ]; }", { indent: 2, maxDepth: 2 })).toBe(
      "{\n  a = [ 1 ];\n  b = [\n    [ ... ]\n  ];\n}",
    );
    expect(pretty("1", { colors: true })).toBe("\x1b[36;1m1\x1b[0m");
  });
});

describe("an interpreter", () => {
  const { nix, value } = openSession();

  it("evaluates bindings in a scope", () => {
    const attrs = nix.evaluateBindings("a = b; inherit b;", { directory: "/", scope: Attrs.of({ b: 1 }) });
    expect(printPretty(nix, attrs, { force: true })).toBe("{ a = 1; b = 1; }");
  });

  it("calls a function with those arguments that it takes", () => {
    const args = Attrs.of({ a: 1, z: 2 });
    expect(autoCall(value("{ a, b ? 10 }: a + b"), args)).toBe(11);
    expect(autoCall(value("{ __functor = _: { ... }@all: all.z; }"), args)).toBe(2);
    expect(nix.explain(thrownBy(() => autoCall(value("{ q }: q"), args))).hint).toContain("--argstr q");
  });

  it("finds documentation", () => {
    const attrs = value(
      "{\n  /**\n    Adds.\n\n      code\n  */\n  # aside\n  f = a: b: a;\n  /* plain */ g = a: a;\n  /** Ten. */ n = 10;\n}",
    );
    expect(documentationOf(nix, attrs.get("f"))).toMatchObject({
      title: "Function 'f'",
      text: "Adds.\n\n  code",
    });
    expect(documentationOf(nix, attrs.get("g")).text).toBe("");
    expect(attributeDocumentation(nix, attrs, "n").text).toBe("Ten.");
    expect(documentationOf(nix, value("map")).title).toBe("builtins.map f list");
  });
});
