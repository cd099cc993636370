// Random Nix source.
import fc from "fast-check";

const oneOf = fc.constantFrom;
const soup = (pieces, maxLength, separator = "") =>
  fc.array(oneOf(...pieces), { maxLength, size: "max" }).map((chosen) => chosen.join(separator));

/** A template whose holes are generators. */
function code(texts, ...holes) {
  return fc.tuple(...holes).map((values) => String.raw({ raw: texts }, ...values));
}

/** Text as a Nix string. */
const quoted = (text) => JSON.stringify(text).replaceAll("${", "\\${");

const name = oneOf("a", "b", "c", "d");
const anyName = fc.oneof(name, oneOf('"a"', '${"b"}', '"x y"', '${"c" + ""}', "or"));
const quotedName = code`"${name}"`;

const expressions = fc.letrec((tie) => {
  const [int, bool, string, list, set, any] = ["int", "bool", "string", "list", "set", "any"].map(tie);
  const many = (item) => fc.array(item, { maxLength: 3 }).map((items) => items.join(" "));
  const binding = fc.oneof(
    { arbitrary: code`${anyName} = ${any};`, weight: 4 },
    code`${name}.${anyName} = ${any};`,
    code`inherit ${name};`,
    code`inherit (${set}) ${name};`,
  );
  const bindings = many(binding);

  /** A value of one type: a leaf, one of its own forms, or a form that any type can take. */
  const typed = (self, leaf, ...forms) =>
    fc.oneof(
      { maxDepth: 4, depthIdentifier: "nix", depthSize: "large" },
      { arbitrary: leaf, weight: 5 },
      ...forms.map((form) => ({ arbitrary: code`(${form})`, weight: 2 })),
      code`(if ${bool} then ${self} else ${self})`,
      code`(let ${name} = ${any}; v = ${self}; in v)`,
      code`(with ${set}; ${self})`,
      code`(({ p ? q, q ? ${self}, ... }@all: p) ${set})`,
      code`((x: y: x) ${self} (throw "unused"))`,
      code`(builtins.seq ${any} ${self})`,
      code`(let r = builtins.tryEval (assert ${bool}; ${self}); in if r.success then r.value else ${self})`,
      code`({ __functor = self: x: x; } ${self})`,
    );

  return {
    any: fc.oneof(
      int,
      bool,
      string,
      list,
      set,
      oneOf("null", "1.5", "(-0.25)", "/x/y", "(z: z)", "a", "b", "c", "(with { e = 1; }; e)"),
    ),
    int: typed(
      int,
      fc.integer({ min: 0, max: 9 }).map(String),
      code`${int} ${oneOf("+", "-", "*", "/")} ${int} ${oneOf("+", "-", "*")} ${int}`,
      code`-${int}`,
      code`builtins.${oneOf("bitAnd", "bitOr", "bitXor", "sub")} ${int} ${int}`,
      code`builtins.${oneOf("floor", "ceil")} (${int} / 4.0)`,
      code`builtins.length ${list}`,
      code`builtins.stringLength ${string}`,
      code`builtins.compareVersions ${string} ${string}`,
      code`builtins.foldl' (sum: x: sum * 2 + x) ${int} [ ${many(int)} ]`,
    ),
    bool: typed(
      bool,
      oneOf("true", "false"),
      code`${oneOf("", "!")}${bool} ${oneOf("&&", "||", "->", "==")} ${bool} ${oneOf("&&", "||", "->")} ${bool}`,
      code`${any} ${oneOf("==", "!=")} ${any}`,
      code`let v = ${any}; in [ v ] == [ v ]`,
      ...[int, string, code`[ ${many(int)} ]`].map(
        (side) => code`${side} ${oneOf("<", "<=", ">", ">=")} ${side}`,
      ),
      code`${any} ? ${anyName}${oneOf("", ".a", ".b")}`,
      code`builtins.elem ${any} ${list}`,
      code`builtins.${oneOf("any", "all")} builtins.${oneOf("isInt", "isString", "isAttrs")} ${list}`,
    ),
    string: typed(
      string,
      code`"${soup(["a", "b", "1", "10", ".", "-", "/", " ", "pre", "é"], 5)}"`,
      code`${string} + ${string}`,
      code`"<\${${string}}>"`,
      code`toString ${any}`,
      code`toString (/p + ${string})`,
      code`builtins.typeOf ${any}`,
      code`builtins.substring ${int} ${int} ${string}`,
      code`builtins.replaceStrings [ ${string} "a" ] [ "X" "" ] ${string}`,
      code`builtins.concatStringsSep ${string} [ ${many(string)} ]`,
      code`${oneOf("baseNameOf", "dirOf")} ${string}`,
      code`"\${{ ${oneOf("outPath =", "__toString = _:")} ${string}; }}"`,
    ),
    list: typed(
      list,
      oneOf("[ ]", "[ 3 1 2 ]", '[ "b" [ ] null ]'),
      code`[ ${many(any)} ]`,
      code`${list} ++ ${list} ++ ${list}`,
      code`map (${name}: ${any}) ${list}`,
      code`builtins.filter (${name}: ${bool}) ${list}`,
      code`builtins.concatMap (${name}: ${list}) ${list}`,
      code`builtins.genList (${name}: ${any}) ${oneOf("0", "1", "3")}`,
      code`builtins.sort (x: y: builtins.typeOf x < builtins.typeOf y) ${list}`,
      code`builtins.${oneOf("attrNames", "attrValues")} ${set}`,
      code`builtins.catAttrs ${quotedName} [ ${many(set)} ]`,
      code`builtins.splitVersion ${string}`,
      code`[ (${set}.${anyName} or ${any}) (builtins.elemAt ${list} 0) ]`,
    ),
    set: typed(
      set,
      oneOf("{ }", "{ a = 1; b.a = 2; }", '{ c = "c"; d = null; }'),
      code`{ ${bindings} }`,
      code`rec { ${bindings} }`,
      code`rec { a = 1; b = a; __overrides = ${set}; }`,
      code`${set} // ${set} // ${set}`,
      code`removeAttrs ${set} [ ${many(quotedName)} ]`,
      code`builtins.intersectAttrs ${set} ${set}`,
      code`builtins.mapAttrs (a: b: ${any}) ${set}`,
      code`builtins.listToAttrs [ ${many(code`{ name = ${string}; value = ${any}; }`)} ]`,
      code`builtins.zipAttrsWith (n: vs: [ n vs ]) [ ${many(set)} ]`,
      code`builtins.groupBy builtins.typeOf ${list}`,
      code`builtins.partition builtins.isInt ${list}`,
      code`builtins.parseDrvName ${string}`,
      code`({ a, b ? a }@c: c // { inherit b; }) ${set}`,
    ),
  };
});

export const expression = code`let a = 1; b = "b"; c = [ a ]; d = { a = b; }; in ${expressions.any}`;

/** Tokens side by side, which tries the lexer's longest matches and the parser's precedences. */
export const tokens = (() => {
  const operand = oneOf(
    ..."1 2 07 1. .5 1.5e1 a f s s.a s.b true false [1] [] {} (1) x:y /p/q f(2) -1 !true".split(" "),
  );
  const operator = oneOf(
    ..."+ - * ++ // == != < <= > >= && || -> ? . : or".split(" "),
    " / ",
    " ",
    "/**/",
    "#\n",
  );
  const gap = oneOf(" ", " ", "");
  const tail = fc
    .array(code`${gap}${operator}${gap}${operand}`, { maxLength: 3 })
    .map((parts) => parts.join(""));
  return code`let a = 3; f = x: x; s = { a = 4; }; in ${operand}${tail}`;
})();

const stringPieces = [
  " ",
  "  ",
  "\n",
  "\n  ",
  "\r\n",
  "\r",
  "\t",
  "a",
  "$",
  "{",
  "}",
  "'",
  "\\",
  "n",
  '${"i"}',
  "é",
];
export const stringLiteral = fc.oneof(
  code`"${soup([...stringPieces, '\\"'], 8)}"`,
  code`''${soup([...stringPieces, '"', "''$", "'''", "''\\n", "''\\ "], 10)}''`,
);

const regex = fc.letrec((tie) => ({
  atom: fc.oneof(
    { maxDepth: 2 },
    {
      arbitrary: oneOf("a", "b", "c", ".", "[ab]", "[^a]", "[]a-]", "[[:alpha:]]", "\\.", "^", "$"),
      weight: 3,
    },
    code`(${tie("choice")})`,
  ),
  piece: code`${tie("atom")}${oneOf("", "", "", "*", "+", "?", "{2}", "{1,2}", "{1,}")}`,
  sequence: fc.array(tie("piece"), { maxLength: 3 }).map((pieces) => pieces.join("")),
  choice: fc.array(tie("sequence"), { minLength: 1, maxLength: 2 }).map((options) => options.join("|")),
})).choice;

const regexSoup = soup([..."ab.*+?|()[]{}^$-,1", "[:digit:]", "\\("], 6);
export const regexUse = code`let r = ${fc.oneof(regex, regex, regexSoup).map(quoted)};
  s = "${soup(["a", "a", "b", "c", ".", "\\n"], 5)}"; in [ (builtins.match r s) (builtins.split r s) ]`;

const float = fc.oneof(
  fc.double({ min: 1e-300, max: 1e300, noNaN: true }).map((value) => value.toExponential(17)),
  fc.tuple(fc.nat(20_000_000), fc.nat(12)).map(([whole, shift]) => (whole / 2 ** shift).toFixed(12)),
);
export const floatUse = code`let x = ${oneOf("", "-")}${float}; in [ x (toString x) (toString (x / 3)) ]`;

const largeInteger = fc
  .bigInt({ min: -(2n ** 61n), max: 2n ** 61n })
  .chain((value) => oneOf(value, value >> 8n, value >> 30n));
export const integerUse = code`let x = ${largeInteger}; y = ${largeInteger}; in
  [ (x + y) (x - y) (x * 3) (x / 7) (x < y) (x + 1 - 1 == x) (builtins.bitXor x y) (x + 0.5) (toString x) ]`;

const jsonPieces = [
  "[",
  "]",
  "{",
  "}",
  ",",
  '"k":',
  '"é\\u00e9"',
  '"\\x"',
  "1",
  "-0",
  ".5",
  "e2",
  "null",
  "tru",
  " ",
];
export const jsonUse = code`builtins.fromJSON ${fc.oneof(soup(jsonPieces, 6), fc.json({ maxDepth: 3 })).map(quoted)}`;

const tomlKey = oneOf("a", "b", "a.b", "a . 'c'", '"a".b.c');
const tomlValue = oneOf(
  ...["1", "+1_0", "0x_1", "0o17", "-1.5e+2", "1.", "true", "'\\'", '"\\u00e9\\t"', '"\\q"', "'''\nx''''"],
  ...["[[]]", "[1, [2], ]", "[\n1 # c\n]", "{}", "{ b = 1, c.d = 2 }", "{ b = 1, }", '"""a\\\n  b"""'],
);
const tomlLine = fc.oneof(code`${tomlKey} = ${tomlValue}`, oneOf("", "# c", "[t]", "[[l]]", "[ u . v ]"));
export const tomlUse = code`fromTOML ${fc.array(tomlLine, { maxLength: 4 }).map((lines) => quoted(`${lines.join("\n")}\n`))}`;

const setSize = fc.constantFrom(1, 3, 20, 300, 600);
const firstSet = fc.tuple(setSize, fc.nat(3), fc.boolean()).map(([size, skip, isWritten]) => {
  const members = Array.from({ length: size }, (_, i) => `n${i * (skip + 1)} = ${i} + ${skip};`);
  const pair = `i: { name = "n\${toString (i * ${skip + 1})}"; value = i; }`;
  return () => (isWritten ? `{ ${members.join(" ")} }` : `listToAttrs (genList (${pair}) ${size})`);
});
const laterSet = fc.constantFrom(
  (a, b) => `${a} // ${b}`,
  (a, b) => `${b} // { n1 = 7; } // ${a}`,
  (a) => `mapAttrs (name: value: value + stringLength name) ${a}`,
  (a) => `removeAttrs ${a} [ "n0" "n4" ]`,
  (a, b) => `intersectAttrs ${a} ${b}`,
  (a, b) => `seq (attrValues ${b}) ${a}`,
  (a, b) => `foldl' (set: n: set // ${b} // { "x\${toString n}" = n; }) ${a} (genList (n: n) 40)`,
);

/** Sets of all sizes that are made from each other, and some members of each with the lines that define them. */
export const setHistory = fc
  .tuple(
    fc.array(firstSet, { minLength: 2, maxLength: 3 }),
    fc.array(fc.tuple(laterSet, fc.nat(), fc.nat()), { minLength: 3, maxLength: 8 }),
  )
  .map(([first, later]) => {
    const sets = first.map((make) => make());
    for (const [make, a, b] of later) sets.push(make(`s${a % sets.length}`, `s${b % sets.length}`));
    const names = sets.map((_, index) => `s${index}`).reverse();
    return `with builtins; let
      ${sets.map((set, index) => `s${index} = ${set};`).join("\n")}
      look = set: map (name: [ (set.\${name} or null) ((unsafeGetAttrPos name set).line or null) ])
        [ "n0" "n1" "n4" "n18" "n599" "x3" ];
      whole = set: hashString "md5" (toJSON set);
      all = [ ${names.join(" ")} ];
    in [ (map look all) (map whole all) (map look all) ]`;
  });
