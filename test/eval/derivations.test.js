import { readFileSync, symlinkSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { withMake } from "../support/derivations.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";
import { openEvaluator, withDrv } from "./support.js";

const features = "ca-derivations impure-derivations";
const zeros = "0".repeat(52);

describe("store paths", () => {
  it.skipIf(lacks("nix-instantiate")).for([false, true])(
    "are real Nix's (private root: %s)",
    async (privateRoot) => {
      const scratch = createScratch({ privateRoot, config: `experimental-features = ${features}` });
      scratch.write("tree/run", "#!/bin/sh", 0o755);
      scratch.write("tree/ünï code/file", "text");
      symlinkSync("run", scratch.path("tree/link"));
      // With a private root, Nix looks for this link on the host, and so does not follow it.
      const followed = privateRoot ? "" : '(builtins.storePath "${./tree}/link")';
      const readers = `
      (drv "raw-json" { __json = ''{ "z": 1.50, "a": [ "\\u00e9" ] }''; })
      (drv "imported" { x = (import multi.drvPath).out; })
      ${followed}
      (builtins.getContext (builtins.readFile file))`;
      const text = `${withDrv} let
      fixed = url: drv "fixed" { inherit url; outputHash = "${zeros}"; outputHashAlgo = "sha256"; };
      multi = drv "multi" { outputs = [ "lib" "out" ]; a = fixed "a"; b = fixed "b"; };
      floating = drv "floating" { __contentAddressed = true; outputs = [ "out" "dev" ]; };
      file = builtins.toFile "file" "\${./tree} \${builtins.toFile "inner" "ü"}";
    in map (d: if d ? drvPath then [ d.drvPath d.outPath ] else d) [
      (let odd = drv "odd" { outputs = [ "type" "all" "outputName" "drvAttrs" ]; }; in
        [ odd.type odd.outputName odd.drvAttrs.name (map (output: output.outPath) odd.all) ])
      (drv "long" { text = builtins.concatStringsSep "\\"\\n" (builtins.genList toString 5000); })
      multi multi.out floating.dev file (placeholder "dev") "\${./tree/link}"
      (drv "kinds" { list = [ 1 [ ] 2.5 null true false [ ./tree/run ] ]; text = "\\"\\\\\\n\\r\\tü"; args = [ multi.out 1 ]; })
      (drv "nulls" { __ignoreNulls = true; gone = null; __structuredAttrs = false; __contentAddressed = false; })
      (drv "structured" { __structuredAttrs = true; outputs = [ "dev" "out" ]; set = { b = multi; a = [ ./tree null "ü" ]; }; })
      (drv "recursive" { outputHash = "sha1-AAAAAAAAAAAAAAAAAAAAAAAAAAA="; outputHashMode = "recursive"; })
      (drv "empty-hash" { outputHash = ""; outputHashAlgo = "sha512"; })
      (drv "deep" { x = (drv "middle" { inherit multi file; }).drvPath; })
      (drv "shallow" { x = builtins.unsafeDiscardOutputDependency multi.drvPath; })
      (drv "deferred" { inherit floating; })
      (drv "impure" { __impure = true; })
      ${readers}
      (import <nix/fetchurl.nix> { url = "http://localhost/a.tar"; sha256 = "${zeros}"; unpack = true; })
      (import <nix/fetchurl.nix> { url = "http://localhost/a"; hash = "sha1-AAAAAAAAAAAAAAAAAAAAAAAAAAA="; name = "b"; })
      (builtins.filterSource (path: type: type != "symlink" && baseNameOf path != "file") ./tree)
      (builtins.path { path = ./tree/run; name = "flat"; recursive = false; })
      (builtins.attrNames multi)
    ]`;
      const { evaluate, close } = await openEvaluator(scratch);
      const actual = await evaluate(text);
      await close();
      await scratch.nix(["nix-store", "--verify", "--check-contents"]);
      const expected = JSON.parse(
        await scratch.nix([
          "nix-instantiate",
          "--eval",
          "--strict",
          "--json",
          "--read-write-mode",
          "-E",
          text,
        ]),
      );
      expect(actual).toEqual(expected);
    },
  );

  it("names the fault of a bad derivation or source", async () => {
    const scratch = createScratch();
    scratch.write("file", "");
    const { evaluate } = await openEvaluator(scratch);
    const faults = {
      '(derivation { name = "a"; system = "x"; }).drvPath': "'builder' is missing",
      '(drv "a b" { }).drvPath': "invalid derivation name",
      '(drv "a.drv" { }).drvPath': "may end in '.drv' only",
      '(drv "a" { outputs = [ "out" "out" ]; }).drvPath': "duplicate output 'out'",
      '(drv "a" { outputs = [ "a" "b" ]; outputHash = ""; }).drvPath': "the one output 'out'",
      '(drv "a" { outputHash = ""; }).drvPath': "explicit hash algorithm",
      '(drv "a" { outputHashMode = "deep"; }).drvPath': "'outputHashMode'",
      '(drv "a" { __contentAddressed = true; }).drvPath': "'ca-derivations' is disabled",
      '(drv "a" { x = { }; }).drvPath': "cannot coerce a set",
      'builtins.toFile "a" "${drv "b" { }}"': "may not refer to a derivation",
      [`builtins.path { path = ./file; sha256 = "${zeros}"; }`]: "store path mismatch",
      "builtins.path { paht = ./file; }": "no argument 'paht'",
      '"${./flie}"': "does not exist",
      "builtins.storePath ./file": "not in the store",
    };
    for (const [text, fault] of Object.entries(faults))
      await expect(evaluate(withDrv + text), text).rejects.toThrow(fault);
  });

  it("gives an output of a derivation by name with outputOf", async () => {
    const { evaluate } = await openEvaluator(createScratch(), {
      "experimental-features": "dynamic-derivations",
    });
    const text = `${withDrv} let a = drv "a" { }; b = builtins.outputOf (builtins.unsafeDiscardOutputDependency a.drvPath) "out"; in
      [ (b == a.outPath) (builtins.getContext b == builtins.getContext a.outPath) (builtins.stringLength (builtins.outputOf b "out")) ]`;
    expect(await evaluate(text)).toEqual([true, true, 53]);
  });
});

describe.skipIf(lacks("busybox"))("import from derivation", () => {
  const generated = () => `${withMake()} make "generated" "echo '{ answer = 6 * 7; }' > $out" { }`;

  it("builds what is imported, and lets restricted evaluation read it", async () => {
    const scratch = createScratch({ config: "sandbox = false" });
    const drvPath = await (await openEvaluator(scratch)).evaluate(`(${generated()}).drvPath`);
    const { evaluate } = await openEvaluator(scratch, { "restrict-eval": true }, { searchPath: [drvPath] });
    expect(await evaluate(`(import (import ${drvPath})).answer`)).toBe(42);
    expect(readFileSync(await evaluate(`(import ${drvPath}).outPath`), "utf8")).toContain("answer");
  });

  it("says so when read-only mode prevents it", async () => {
    const { evaluate } = await openEvaluator(createScratch(), {}, { readOnly: true });
    await expect(evaluate(`import (${generated()})`)).rejects.toThrow("read-only mode");
  });

  it("can be forbidden", async () => {
    const { evaluate } = await openEvaluator(createScratch(), { "allow-import-from-derivation": false });
    await expect(evaluate(`import (${generated()})`)).rejects.toThrow(
      /cannot build '.*generated.drv\^out' during evaluation/,
    );
  });
});
