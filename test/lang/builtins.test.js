import { symlinkSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { createScratch } from "../support/scratch.js";
import { failure, openSession, show, storeHash } from "./session.js";

const r = String.raw;
const drv = `/nix/store/${storeHash}-p.drv`;
const prelude = `with builtins; let
  drv = "${drv}";
  using = uses: appendContext "s" { \${drv} = uses; };
  contextOf = string: attrValues (getContext string);
  never = abort "forced";
in `;

/** For each builtin: expressions, with the value that they print or a pattern for their error. */
// prettier-ignore
const cases = {
  abort: [['tryEval (abort "no")', /aborted: no/]],
  add: [["[ (add 1 2) (add 1 0.5) ]", "[ 3 1.5 ]"], ['add "a" "b"', /expected an integer/]],
  addDrvOutputDependencies: [
    ["contextOf (addDrvOutputDependencies (using { path = true; }))", "[ { allOutputs = true; } ]"],
    ['addDrvOutputDependencies ""', /exactly one element/],
    ['addDrvOutputDependencies (using { outputs = [ "dev" ]; })', /not its output 'dev'/],
  ],
  addErrorContext: [["addErrorContext never 1", "1"], ['(tryEval (addErrorContext "c" (throw "x"))).success', "false"]],
  all: [["[ (all isInt [ ]) (all isInt [ 1 null never ]) ]", "[ true false ]"], ["all (x: x) [ 1 ]", /a Boolean/]],
  any: [["[ (any isInt [ ]) (any isInt [ null 1 never ]) ]", "[ false true ]"]],
  appendContext: [
    ['contextOf (using { path = true; allOutputs = true; outputs = [ "b" "a" "b" ]; })', '[ { allOutputs = true; outputs = [ "a" "b" ]; path = true; } ]'],
    ['appendContext "" { x = { }; }', /not a store path/],
    [`appendContext "" { "/nix/store/${storeHash}-x".allOutputs = true; }`, /not a derivation/],
  ],
  attrNames: [['attrNames { b = never; "é" = 1; B = 1; "10" = 1; "9" = 1; __proto__ = 1; }', '[ "10" "9" "B" "__proto__" "b" "é" ]']],
  attrValues: [["attrValues { b = 2; a = 1; }", "[ 1 2 ]"]],
  baseNameOf: [['map baseNameOf [ "a/b" "a/b/" "a/b//" "/" "" /x/y ]', '[ "b" "b" "" "" "" "y" ]']],
  bitAnd: [["[ (bitAnd 12 10) (bitAnd (-1) 9223372036854775807) ]", "[ 8 9223372036854775807 ]"]],
  bitOr: [["bitOr 4294967296 1", "4294967297"], ["bitOr 1.0 1", /expected an integer/]],
  bitXor: [["bitXor 12 (-1)", "-13"]],
  break: [["break 1", "1"]],
  builtins: [["builtins.builtins.builtins ? map", "true"]],
  catAttrs: [['catAttrs "a" [ { a = 1; } { } { a = null; } ]', "[ 1 null ]"]],
  ceil: [["map ceil [ 1.2 (-0.5) 3 ]", "[ 2 0 3 ]"], ["ceil 1.0e19", /cannot round/], ["ceil 9007199254740993", /cannot round/]],
  compareVersions: [['map (compareVersions "2.3") [ "2.10" "2.3" "2.3pre1" "2.3a" ]', "[ -1 0 1 -1 ]"]],
  concatLists: [["concatLists [ [ 1 ] [ ] [ [ 2 ] ] ]", "[ 1 [ 2 ] ]"]],
  concatMap: [["concatMap (x: [ x x ]) [ 1 2 ]", "[ 1 1 2 2 ]"], ["concatMap (x: x) [ 1 ]", /expected a list/]],
  concatStringsSep: [['concatStringsSep ", " [ "a" { outPath = "b"; } ]', '"a, b"'], ["hasContext (concatStringsSep (using { path = true; }) [ ])", "true"]],
  convertHash: [
    ['convertHash { hash = "md5-1B2M2Y8AsgTpgAmY7PhCfg=="; toHashFormat = "base16"; }', '"d41d8cd98f00b204e9800998ecf8427e"'],
    ['convertHash { hash = hashString "md5" ""; hashAlgo = "md5"; toHashFormat = "sri"; }', '"md5-1B2M2Y8AsgTpgAmY7PhCfg=="'],
    ['convertHash { hash = "00"; toHashFormat = "sri"; }', /does not name its algorithm/],
  ],
  deepSeq: [["let x = { inherit x; }; in deepSeq x 1", "1"], ["deepSeq { a = [ never ]; } 1", /forced/]],
  dirOf: [['map dirOf [ "a/b" "a" "/a" "a/b/" /x/y /. ]', '[ "a" "." "/" "a/b" /x / ]']],
  div: [["[ (div 7 2) (div (-7) 2) (div (-1) 2) (div 7 2.0) ]", "[ 3 -3 0 3.5 ]"], ["div 1.0 0", /division by zero/]],
  elem: [["[ (elem 1 [ 1.0 never ]) (elem never [ ]) (let f = x: x; in elem f [ f ]) ]", "[ true false true ]"]],
  elemAt: [["elemAt [ never 2 ] 1", "2"], ["elemAt [ 1 ] (-1)", /out of range/]],
  false: [["builtins.false", "false"]],
  filter: [["[ (filter isInt [ 1 null 2 ]) (filter never [ ]) ]", "[ [ 1 2 ] [ ] ]"]],
  findFile: [['findFile [ { prefix = "p"; path = /x; } ] "p"', "/x"], ['let __nixPath = [ { prefix = "p"; path = "/y"; } ]; in <p>', "/y"]],
  floor: [["map floor [ 1.8 (-0.5) 1.0e18 ]", "[ 1 -1 1000000000000000000 ]"]],
  "foldl'": [["foldl' (a: b: a - b) 10 [ 1 2 ]", "7"], ["foldl' (_: x: x) never [ 1 ]", "1"], ["foldl' (_: x: x) 0 [ never 1 ]", /forced/]],
  fromJSON: [
    [r`fromJSON ''{ "b": [1, -0, 1.0, 1e2, true, null], "a": 1, "a": "\u00e9\ud83d\ude00\n\/" }''`, r`{ a = "é😀\n/"; b = [ 1 0 1 100 true null ]; }`],
    ['map (x: typeOf (fromJSON x)) [ "1" "1.0" "18446744073709551616" ]', '[ "int" "float" "float" ]'],
    ['fromJSON "9007199254740993"', "9007199254740993"],
    ['fromJSON "9223372036854775808"', /does not fit/],
    ['fromJSON "[1,\\n ]"', /line 2, column 2: expected a value/],
    ['fromJSON "01"', /expected the end/],
    [r`fromJSON ''"\ud800"''`, /invalid escape/],
    [r`fromJSON ''"\u0000"''`, /NUL/],
  ],
  fromTOML: [
    [r`fromTOML "a.b = 0xf_f # c\r\n'k k' = [1, 2.5, 'x\\y',\n]\n[t.u]\n[t]\ni = { j.k = -inf }\n[[l]]\n[[l]]\n[l.m]"`, r`{ a = { b = 255; }; "k k" = [ 1 2.5 "x\\y" ]; l = [ { } { m = { }; } ]; t = { i = { j = { k = -inf; }; }; u = { }; }; }`],
    [r`fromTOML "s = \"\"\"\na\\\n   b\\u00e9\"\"\"\""`, r`{ s = "abé\""; }`],
    ['fromTOML "a = 1\\na = 2"', /'a' conflicts/],
    ['fromTOML "[a]\\n[a]"', /'a' conflicts/],
    ['fromTOML "a = {}\\n[a.b]"', /conflicts/],
    ['fromTOML "a = 01"', /end of the line/],
    ['fromTOML "a = 9223372036854775808"', /does not fit/],
    ['fromTOML "a = 2020-01-01"', /no dates or times/],
  ],
  functionArgs: [["map functionArgs [ ({ b ? 1, a, ... }: 1) (x: x) map ]", "[ { a = false; b = true; } { } { } ]"], ["functionArgs { __functor = _: x: x; }", /expected a function/]],
  genericClosure: [
    ["catAttrs \"key\" (genericClosure { startSet = [ { key = 4; } { key = 4.0; } ]; operator = x: [ { key = x.key / 2; } ]; })", "[ 4 2 1 0 ]"],
    ["length (genericClosure { startSet = map (key: { inherit key; }) [ [ 2 ] [ 1 ] [ 2 ] [ 1 1 ] [ 1 ] ]; operator = _: [ ]; })", "3"],
    ['genericClosure { startSet = [ { key = 1; } { key = "1"; } ]; operator = _: [ ]; }', /cannot compare/],
  ],
  genList: [["[ (genList (i: i * i) 3) (length (genList (_: never) 2)) ]", "[ [ 0 1 4 ] 2 ]"], ["genList (i: i) (-1)", /negative/]],
  getAttr: [['getAttr "a" { a = null; }', "null"], ['getAttr "a" { }', /'a' is missing/]],
  getContext: [['getContext "${/x/y}${/x/y}"', `{ "/nix/store/${storeHash}-y" = { path = true; }; }`]],
  getEnv: [['map getEnv [ "EDITOR" "UNSET" ]', '[ "ed" "" ]']],
  groupBy: [['groupBy (substring 0 1) [ "ab" "c" "ad" ]', '{ a = [ "ab" "ad" ]; c = [ "c" ]; }']],
  hasAttr: [['[ (hasAttr "a" { a = never; }) (hasAttr "toString" { }) ]', "[ true false ]"]],
  hasContext: [['map hasContext [ "a" "${/x/y}" (toString /x/y) ]', "[ false true false ]"]],
  hashFile: [['hashFile "md5" ./text', '"900150983cd24fb0d6963f7d28e17f72"']],
  hashString: [['hashString "sha1" "é"', '"bf15be717ac1b080b4f1c456692825891ff5073d"'], ['hashString "crc" ""', /unknown hash algorithm/]],
  head: [["head [ 1 never ]", "1"], ["head [ ]", /empty list/]],
  import: [["[ (import ./folder) (import ./link.nix) (import { outPath = toString ./folder; }) ]", "[ 7 7 7 ]"], ["import ./loop", /symbolic links/], ['import "folder"', /not an absolute path/], ["import ./self.nix", /infinite recursion/]],
  intersectAttrs: [["[ (intersectAttrs { a = never; } { a = 1; b = 2; }) (intersectAttrs { a = 0; c = 0; } { a = 1; }) ]", "[ { a = 1; } { a = 1; } ]"]],
  isAttrs: [["map isAttrs [ { } [ ] null ]", "[ true false false ]"]],
  isBool: [["map isBool [ false 0 ]", "[ true false ]"]],
  isFloat: [["map isFloat [ 1.0 1 ]", "[ true false ]"]],
  isFunction: [["map isFunction [ (x: x) (add 1) { __functor = x: x; } ]", "[ true true false ]"]],
  isInt: [["map isInt [ 1 9223372036854775807 1.0 ]", "[ true true false ]"]],
  isList: [["map isList [ [ ] { } ]", "[ true false ]"]],
  isNull: [["map isNull [ null false ]", "[ true false ]"]],
  isPath: [['map isPath [ /a "/a" ]', "[ true false ]"]],
  isString: [['map isString [ "" "${/a}" /a ]', "[ true true false ]"]],
  langVersion: [["langVersion", "6"]],
  length: [["length [ never never ]", "2"], ['length "ab"', /expected a list but found a string: "ab"/]],
  lessThan: [['[ (lessThan 1 1.5) (lessThan "z" "é") (lessThan /a /b) (lessThan [ 1 ] [ 1 0 ]) (lessThan [ { } ] [ { } ]) ]', "[ true true true true false ]"], ["lessThan true false", /cannot compare/]],
  listToAttrs: [['listToAttrs [ { name = "a"; value = 1; } { name = "a"; } ]', "{ a = 1; }"], ["listToAttrs [ { name = using { path = true; }; value = 1; } ]", /not allowed to refer/]],
  map: [["[ (map (add 1) [ 1 2 ]) (length (map (_: never) [ 1 ])) (map { __functor = _: x: x; } [ 1 ]) ]", "[ [ 2 3 ] 1 [ 1 ] ]"]],
  mapAttrs: [['mapAttrs (name: value: name + value) { a = "1"; }', '{ a = "a1"; }'], ["attrNames (mapAttrs never { a = 1; })", '[ "a" ]']],
  match: [
    ['[ (match "a" "ab") (match "(a)|(b)" "b") (match "(.*)" "a\\nb") (match ".." "é") ]', r`[ null [ null "b" ] [ "a\nb" ] [ ] ]`],
    [r`[ (match "[\\d]+" "d\\") (match "((a)|b)*" "ab") ]`, '[ [ ] [ "b" "a" ] ]'],
    ['match "(a" ""', /invalid regular expression/],
    ['match "(a{1000}){1000}" ""', /more than 100000 states/],
  ],
  mul: [["[ (mul 0 (-1)) (mul 3037000499 3037000499) ]", "[ 0 9223372030926249001 ]"], ["mul 4294967296 4294967296", /overflow/]],
  nixVersion: [['compareVersions nixVersion "2.18"', "1"]],
  null: [["builtins.null", "null"]],
  parseDrvName: [['parseDrvName "a-b-1.0-c"', '{ name = "a-b"; version = "1.0-c"; }']],
  partition: [["partition (x: x > 1) [ 1 2 0 3 ]", "{ right = [ 2 3 ]; wrong = [ 1 0 ]; }"]],
  pathExists: [['map pathExists [ ./text ./none "${toString ./text}/" "${toString ./folder}/." ]', "[ true false false true ]"]],
  readDir: [["readDir ./folder", '{ "default.nix" = "regular"; "seven.nix" = "regular"; }']],
  readFile: [["readFile ./text", '"abc"'], ["readFile ./nul", /NUL byte/]],
  readFileType: [["map readFileType [ ./text ./folder ./link.nix ]", '[ "regular" "directory" "symlink" ]']],
  removeAttrs: [['removeAttrs { a = 1; b = 2; } [ "a" "z" ]', "{ b = 2; }"]],
  replaceStrings: [
    ['replaceStrings [ "oo" "o" "z" ] [ "0" "oo" never ] "fooo"', '"f0oo"'],
    ['replaceStrings [ "a" "" ] [ "A" "-" ] "bab"', '"-bA-b-"'],
    ['map (s: hasContext (replaceStrings [ "a" ] [ "${/x}" ] s)) [ "a" "b" ]', "[ true false ]"],
    ['replaceStrings [ "a" ] [ ] ""', /different lengths/],
  ],
  scopedImport: [["scopedImport { x = 2; map = 3; } ./scoped.nix", "[ 2 3 ]"]],
  seq: [["seq [ never ] 1", "1"], ["seq never 1", /forced/], ['let after = seq never; in after (throw "second")', /forced/]],
  sort: [["sort lessThan (genList (i: 39 - i) 40) == genList (i: i) 40", "true"], ['sort (a: b: stringLength a < stringLength b) [ "bb" "z" "aa" "y" ]', '[ "z" "y" "bb" "aa" ]']],
  split: [['[ (split "(,)|;" "a,b;") (split "a|ab" "abc") (split "" "a") ]', '[ [ "a" [ "," ] "b" [ null ] "" ] [ "" [ ] "c" ] [ "" [ ] "a" [ ] "" ] ]']],
  splitVersion: [['splitVersion "1.2b-rc..10"', '[ "1" "2" "b" "rc" "10" ]']],
  storeDir: [["storeDir", '"/nix/store"']],
  stringLength: [['stringLength "é😀"', "6"]],
  sub: [["sub 1 3", "-2"], ["sub (-9223372036854775807) 2", /overflow/]],
  substring: [['[ (substring 1 2 "abcd") (substring 1 (-1) "abcd") (substring 9 1 "a") (hasContext (substring 0 0 "${/x}")) ]', '[ "bc" "bcd" "" true ]'], ['substring (-1) 1 ""', /negative/]],
  tail: [["tail [ never 2 ]", "[ 2 ]"], ["tail [ ]", /empty list/]],
  throw: [['throw "né"', /^né$/]],
  toJSON: [
    [r`toJSON { b = [ 1 1.0 0.1 1.0e20 1.0e-5 null ]; a = "é\n\""; }`, r`"{\"a\":\"é\\n\\\"\",\"b\":[1,1.0,0.1,1e+20,1e-05,null]}"`],
    ["toJSON [ /x { __toString = _: /x; } { outPath = 1; other = never; } ]", r`"[\"/nix/store/${storeHash}-x\",\"/x\",1]"`],
    ['toJSON (substring 0 1 "é")', /not valid UTF-8/],
    ["toJSON [ (x: x) ]", /cannot convert a function/],
  ],
  toPath: [['toPath "/a/../b/"', '"/b"']],
  toString: [["toString [ 1 2.5 null true false [ ] [ /a ] { __toString = self: self.x; x = 3; } ]", '"1 2.500000  1  /a 3"'], ["toString { }", /cannot coerce a set/]],
  toXML: [['toXML { a = [ "<" ]; }', r`"<?xml version='1.0' encoding='utf-8'?>\n<expr>\n  <attrs>\n    <attr name=\"a\">\n      <list>\n        <string value=\"&lt;\" />\n      </list>\n    </attr>\n  </attrs>\n</expr>\n"`]],
  trace: [["trace [ never ] 1", "1"]],
  traceVerbose: [["traceVerbose never 1", "1"]],
  true: [["builtins.true", "true"]],
  tryEval: [['map tryEval [ 1 (throw "") (assert false; 1) ]', "[ { success = true; value = 1; } { success = false; value = false; } { success = false; value = false; } ]"], ["tryEval { }.a", /missing/]],
  typeOf: [['map typeOf [ null true 1 1.0 "" /a [ ] { } map ]', '[ "null" "bool" "int" "float" "string" "path" "list" "set" "lambda" ]']],
  unsafeDiscardOutputDependency: [["contextOf (unsafeDiscardOutputDependency (using { allOutputs = true; path = true; }))", "[ { path = true; } ]"]],
  unsafeDiscardStringContext: [["hasContext (unsafeDiscardStringContext /x)", "false"]],
  unsafeGetAttrPos: [
    ['let at = unsafeGetAttrPos "b" ({ c = 1; } // removeAttrs (import ./set.nix) [ "a" ]); in [ (baseNameOf at.file) at.line at.column ]', '[ "set.nix" 2 3 ]'],
    ['unsafeGetAttrPos "z" (import ./set.nix)', "null"],
  ],
  warn: [['warn "careful" 1', "1"], ["warn 1 1", /expected a string/]],
  zipAttrsWith: [["zipAttrsWith (name: values: [ name ] ++ values) [ { a = 1; } { a = 2; b = 3; } ]", '{ a = [ "a" 1 2 ]; b = [ "b" 3 ]; }']],
};

const scratch = createScratch();
scratch.write("text", "abc");
scratch.write("nul", "a\0");
scratch.write("folder/default.nix", "import ./seven.nix");
scratch.write("folder/seven.nix", "7");
scratch.write("scoped.nix", "[ x map ]");
scratch.write("self.nix", "import ./self.nix");
scratch.write("set.nix", "{ a = 1;\n  b = 2; }");
symlinkSync("folder/default.nix", scratch.path("link.nix"));
symlinkSync("loop", scratch.path("loop"));

describe.each(Object.entries(cases))("builtins.%s", (_, examples) => {
  it.each(examples)("%s", (code, expected) => {
    const options = { directory: scratch.folder };
    if (expected instanceof RegExp) expect(failure(prelude + code, options).message).toMatch(expected);
    else expect(show(prelude + code, options)).toBe(expected);
  });
});

describe("the declarations", () => {
  const { builtins } = openSession().nix;

  it("each have cases here", () => {
    expect(builtins.map(({ name }) => name).sort()).toEqual(Object.keys(cases).sort());
  });

  it("put a builtin in scope by its name, or else with two underscores", () => {
    expect(show("[ (isNull 1) (__isInt 1) ]")).toBe("[ false true ]");
    expect(failure("isInt").code).toBe("undefined-variable");
  });
});

describe("settings", () => {
  it("turn on verbose traces", () => {
    const session = openSession({ settings: { traceVerbose: true } });
    session.show('builtins.traceVerbose { a = 1 + 1; b = "x"; } (builtins.warn "w" 0)');
    expect(session.log).toEqual(['trace: { a = «thunk»; b = "x"; }', "warn: w"]);
  });

  it("make a warning fatal", () => {
    expect(failure('builtins.tryEval (builtins.warn "w" 0)', { settings: { abortOnWarn: true } }).code).toBe(
      "aborted",
    );
  });

  it("let TOML timestamps through", () => {
    const settings = { experimentalFeatures: ["parse-toml-timestamps"] };
    expect(show('(fromTOML "t = 2020-01-02 03:04:05.1234z").t', { settings })).toBe(
      '{ _type = "timestamp"; value = "2020-01-02T03:04:05.123400Z"; }',
    );
  });
});
