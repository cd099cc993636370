import { describe, expect, it } from "vitest";
import { printSyntax } from "../../src/lang/printers/syntax.ts";
import { parseStandalone } from "../../src/lang/syntax/standalone.ts";
import { createScratch } from "../support/scratch.js";
import { failure, openSession, show, thrownBy } from "./session.js";

describe("the language", () => {
  // prettier-ignore
  it.each([
    ["1 + 2 * 3 - -4 / 2", "9"],
    ["[ (!true || true) (false -> true -> false) (!{ } ? a) ]", "[ true true true ]"],
    ["[ 1/2 a.b/c x:y (1 / 2) ]", '[ /project/1/2 /project/a.b/c "x:y" 0 ]'],
    ['[ ./a/../b ~/c ./${"d/.."}/e${"f"} (/a + "/b") (/a + /b) ]', "[ /project/b /home/user/c /project/ef /a/b /a/b ]"],
    ['"$${a} \\${b} $"', '"$\\${a} \\${b} $"'],
    ["''\n    a\n      ${\"b\"}\n\n    ''$ ''' ''\\t\n  ''", '"a\\n  b\\n\\n$ \'\' \\t\\n"'],
    ["{ a.b = 1; a = { c = 2; }; a.d.e = 3; ${null} = 4; }", "{ a = { b = 1; c = 2; d = { e = 3; }; }; }"],
    ["let a = b; b = 1; inherit (c) d; c.d = a; in d", "1"],
    ["let a = 1; in let inherit a; in rec { inherit a; b = a; }", "{ a = 1; b = 1; }"],
    ["let { a = 1; body = a; }", "1"],
    ["(rec { a = 1; b = a; __overrides.a = 2; }).b", "2"],
    ["let a = 1; in with { a = 2; b = 2; map = 2; }; with { b = 3; }; [ a b (map == 2) ]", "[ 1 3 false ]"],
    ['with throw "unused"; 1', "1"],
    ["(all@{ a ? b, b ? 2, ... }: [ a all ]) { c = 3; }", "[ 2 { c = 3; } ]"],
    ["[ ({ a = null; }.a or 1) ({ a = 1; }.a.b or 2) (1 ? a) ]", "[ null 2 false ]"],
    ["{ n = 1; __functor = self: a: b: self.n + a + b; } 2 3", "6"],
    ["let __sub = a: b: a + b; in 5 - 2", "7"],
    ["let f = x: x; in [ (f == f) ([ f ] == [ f ]) ([ (x: x) ] == [ (x: x) ]) ]", "[ false true false ]"],
    ['{ type = "derivation"; outPath = "a"; x = 1; } == { type = "derivation"; outPath = "a"; }', "true"],
    ["[ (9007199254740992 + 1) (9007199254740993 - 2) (1 == 1.0) ]", "[ 9007199254740993 9007199254740991 true ]"],
    ["[ 1.0 0.1234565 1234567.0 1.0e-5 (toString 0.5e-6) ]", '[ 1 0.123456 1.23457e+06 1e-05 "0.000000" ]'],
    ['{ "if" = 1; "a b" = 2; or = 3; }', '{ "a b" = 2; "if" = 1; or = 3; }'],
    ["let x = { inherit x; }; in x", "{ x = «repeated»; }"],
  ])("evaluates %s", (code, printed) => {
    expect(show(code)).toBe(printed);
  });

  it("evaluates a thunk once, even one that fails", () => {
    const session = openSession();
    session.show('let x = builtins.trace "once" (throw ""); in map builtins.tryEval [ x x ]');
    expect(session.log).toEqual(["trace: once"]);
  });

  it("has pipe operators behind their feature", () => {
    const settings = { experimentalFeatures: ["pipe-operators"] };
    expect(
      show("[ (1 |> builtins.sub 5 |> toString) (toString <| builtins.sub 5 <| 1) ]", { settings }),
    ).toBe('[ "4" "4" ]');
    expect(failure("1 |> toString <| 2", { settings }).code).toBe("syntax-error");
    expect(failure("1 |> toString").hint).toContain("pipe-operators");
  });
});

describe("a syntax error", () => {
  // prettier-ignore
  it.each([
    ["{ a = 1 }", "unexpected '}', expected ';'", 9],
    ["[ 1, 2 ]", "unexpected ',', expected ']'", 4],
    ["if true then 1", "unexpected end of file, expected 'else'", 15],
    ['1 + "abc', "unexpected end of file in a string", 5],
    ["1 /* open", "unexpected end of file in a comment", 3],
    ["1 < 2 < 3", "comparisons do not chain", 7],
    ['"é" + “a”', "unexpected character '“'", 7],
    ["./a/", "trailing slash", 4],
    ["9223372036854775808", "does not fit in 64 bits", 1],
    ["{ a.b = 1; a.b = 2; }", "'a.b' is already defined at «string»:1:3", 12],
    ["a@{ a }: 1", "duplicate function argument 'a'", 5],
    ['let ${"a" + ""} = 1; in 1', "not allowed in 'let'", 5],
    ["if true then 1 else nowhere", "undefined variable 'nowhere'", 21],
    ['"a\0b"', "NUL byte", 1],
  ])("in %j says what and where", (code, message, column) => {
    expect(failure(code)).toMatchObject({ message: expect.stringContaining(message), position: { line: 1, column } });
  });
});

describe("lints", () => {
  it.each([
    ["lintUrlLiterals", "https://example.org", '"https://example.org"'],
    ["lintShortPathLiterals", "a/b", "./a/b"],
    ["lintAbsolutePathLiterals", "/a", "../a"],
    ["lintAbsolutePathLiterals", "~/a", "../a"],
  ])("%s objects to %s", (setting, bad, good) => {
    const session = openSession({ settings: { [setting]: "warn" } });
    session.show(`[ ${good} ${bad} ]`);
    expect(session.log).toEqual([expect.stringContaining(`«string»:1:${good.length + 4}`)]);
    expect(failure(bad, { settings: { [setting]: "fatal" } }).code).toBe("syntax-error");
  });

  it("warn where `or` as a name will change its meaning", () => {
    const session = openSession();
    expect(session.show("let or = 1; f = x: x; in [ (f or) f or ]")).toBe("[ 1 1 ]");
    expect(session.log).toHaveLength(1);
  });
});

describe("files as people save them", () => {
  const scratch = createScratch();
  function load(name, content) {
    const session = openSession();
    return { value: session.showFile(scratch.write(name, content)), log: session.log };
  }

  it("may have CRLF line ends, with one warning if a string keeps them", () => {
    expect(load("quiet.nix", '# c\r\n[\r\n"a\r\nb"\r\n]\r\n')).toEqual({ value: '[ "a\\nb" ]', log: [] });
    expect(load("loud.nix", "[ ''a\r\n'' ''b\r\n'' ]")).toEqual({
      value: '[ "a\\r\\n" "b\\r\\n" ]',
      log: [expect.stringMatching(/loud.nix:1:6: .*CRLF/)],
    });
  });

  it("may start with a UTF-8 byte-order mark", () => {
    expect(load("mark.nix", "\ufeff__curPos.column").value).toBe("1");
  });

  it.each([
    ["little", Buffer.from("\ufeff{ }", "utf16le")],
    ["big", Buffer.from("\ufeff{ }", "utf16le").swap16()],
    ["unmarked", Buffer.from("{ }", "utf16le")],
  ])("are refused by name in UTF-16 (%s)", (name, content) => {
    expect(() => load(`${name}.nix`, content)).toThrow(/UTF-16/);
  });

  it("keep bytes that are not UTF-8", () => {
    const code = Buffer.from('builtins.hashString "md5" "\xe9" # \xff', "latin1");
    expect(load("latin.nix", code).value).toBe('"3406877694691ddd1dfb0aca54681407"');
  });

  it("may lie in a folder of any name", () => {
    scratch.write("my проект/b.nix", "./.");
    expect(load("my проект/a.nix", "import ./b.nix").value).toBe(scratch.path("my проект"));
  });
});

describe("the syntax tree", () => {
  it("prints as nix-instantiate --parse does", () => {
    const code =
      'x@{ b ? 1, a, ... }: with a; let inherit (a) c; inherit b; in assert !c; [ (a b 2 // x.y or "${c}s") ]';
    expect(printSyntax(openSession().nix.parseText(code, { directory: "/" }))).toBe(
      '({ a, b ? 1, ... } @ x: (with a; (let inherit b; inherit (a) c; in assert (! c); [ (((a b 2) // (x).y or ((c + "s")))) ])))',
    );
  });

  it("can be read without an evaluator", () => {
    const { tree, locate } = parseStandalone("{\n  a = unknown; }", "/f.nix");
    expect(locate(tree.bindings[0].value.position)).toMatchObject({ file: "/f.nix", line: 2, column: 7 });
    expect(thrownBy(() => parseStandalone("{", "/f.nix")).code).toBe("syntax-error");
  });
});
