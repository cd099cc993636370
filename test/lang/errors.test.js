import { describe, expect, it } from "vitest";
import { force } from "../../src/lang/values/thunk.ts";
import { FirnError } from "../../src/system/errors.ts";
import { createScratch } from "../support/scratch.js";
import { failure, openSession, thrownBy } from "./session.js";

describe("an error", () => {
  // prettier-ignore
  it.each([
    ['let major = 1; in major + ".0"', "type-error", "cannot add an integer and a string", 19, "convert the integer with toString"],
    ['"v${1}"', "type-error", "cannot coerce an integer to a string: 1", 5, "convert it with toString"],
    ["{ version = 1; }.verison", "missing-attribute", "attribute 'verison' is missing", 1, "did you mean 'version'?"],
    ["let value = 1; in valeu", "undefined-variable", "undefined variable 'valeu'", 19, "did you mean 'value'?"],
    ["with { hello = 1; }; helo", "undefined-variable", "undefined variable 'helo'", 22, "did you mean 'hello'?"],
    ["let f = { name }: 1; in f { nmae = 1; }", "argument-error", "function 'f' was called with the unexpected argument 'nmae'", 29, "did you mean 'name'?"],
    ["({ name }: 1) { }", "argument-error", "this function was called without its required argument 'name'", 4, expect.stringContaining("pass 'name'")],
    ["if 1 then 2 else 3", "type-error", "expected a Boolean but found an integer: 1", 4, undefined],
    ["[ (builtins.head [ ]) ]", "evaluation-error", "cannot take the head of an empty list", 4, undefined],
    ["assert [ { a = 1; } ] == [ { a = 2; } ]; 0", "assertion-failed", "assertion '[ { a = 1; } ] == [ { a = 2; } ]' failed: at [0].a, 1 is not equal to 2", 1, undefined],
    ["let x = x + 1; in x", "infinite-recursion", "infinite recursion: this value depends on itself", 9, undefined],
  ])("in %s has a cause, a place and a hint", (code, errorCode, message, column, hint) => {
    expect(failure(code)).toMatchObject({ code: errorCode, message, hint, position: { column, text: code } });
  });

  it("shows only a glimpse of a large value", () => {
    const { message } = failure("let big = builtins.genList (i: i) 100000; in builtins.deepSeq big (big 1)");
    expect(message).toBe("expected a function to call but found a list: [ 0 1 2 3 4 5 ... ]");
  });

  it("points into the user's own file, and folds the library's frames away", () => {
    const scratch = createScratch();
    scratch.write(
      "library/default.nix",
      'rec {\n  inner = x: builtins.addErrorContext "while checking" (x.a);\n  outer = x: inner x;\n}',
    );
    const file = scratch.write("mine/default.nix", "{\n  value = (import ../library).outer { };\n}");
    const { position, trace } = thrownBy(() => openSession().showFile(file));

    expect(position).toMatchObject({ file, line: 2, column: 11 });
    const summary = (frame) => [frame.message, frame.position?.line];
    expect(trace.filter((frame) => frame.important).map(summary)).toEqual([
      ["raised here", 2],
      ["while checking", undefined],
    ]);
    expect(trace.map(summary)).toContainEqual(["while calling 'inner'", 3]);
  });

  it("points at the user's value if only a library's code was running", () => {
    const scratch = createScratch();
    scratch.write("library.nix", "inputs: { text = toString inputs; }");
    const file = scratch.write("mine/default.nix", "import ../library.nix [\n  { a = 1; }\n]");
    expect(thrownBy(() => openSession().showFile(file)).position).toMatchObject({ file, line: 2, column: 5 });
  });

  it("keeps the host's code and hint, and gains a position", () => {
    const readFile = () => {
      throw new FirnError("access-forbidden", "forbidden", { hint: "use --impure" });
    };
    expect(failure("1 + builtins.readFile /x", { host: { readFile } })).toMatchObject({
      code: "access-forbidden",
      hint: "use --impure",
      position: { column: 5 },
    });
  });

  it("that a thunk remembers does not carry the trace of its first use", () => {
    const code = `let x = throw "x"; note = builtins.addErrorContext; in
      builtins.seq (builtins.tryEval (note "first" x)) (note "second" x)`;
    const notes = failure(code).trace.map((frame) => frame.message);
    expect(notes).toContain("second");
    expect(notes).not.toContain("first");
  });
});

describe("a runaway evaluation", () => {
  const settings = { maxCallDepth: 200 };

  it.each([
    "let f = n: 1 + f n; in f 0",
    "let f = n: { a = f n; }; in f 0",
    "let f = n: [ (f n) ]; in f 0 == f 0",
    "let f = n: [ (f n) ]; in builtins.toJSON (f 0)",
    "let f = n: [ (f n) ]; in builtins.toXML (f 0)",
    'let s = { outPath = s; }; in "${s}"',
    "let s = { __functor = self: self; }; in s 1",
  ])("is an ordinary error with a position: %s", (code) => {
    const error = failure(code, { settings });
    expect(error).toMatchObject({ code: "stack-overflow", position: { line: 1 } });
    expect(error.trace.length).toBeLessThan(10);
  });

  it("is one even if the JS stack ends first, and leaves the interpreter usable", () => {
    const session = openSession({ settings: { maxCallDepth: Infinity } });
    expect(thrownBy(() => session.show("let f = n: 1 + f n; in f 0")).code).toBe("stack-overflow");
    expect(session.nix.stack.depth).toBe(0);
    expect(session.show("1 + 1")).toBe("2");
  });

  it("stops at an interrupt that tryEval cannot catch, and can be resumed", () => {
    const interrupt = new Int32Array(1);
    let reads = 0;
    const getEnv = () => String((interrupt[0] = reads++ === 0 ? 1 : 0));
    const { nix, value } = openSession({ interrupt, host: { getEnv } });
    const thunk = value('{ a = (builtins.tryEval (builtins.getEnv "" + (x: x) "!")).value; }').get("a");

    expect(nix.explain(thrownBy(() => force(thunk))).code).toBe("interrupted");
    interrupt[0] = 0;
    expect(force(thunk)).toBe("0!");
  });
});
