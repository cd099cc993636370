import { symlinkSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { splitNixPath } from "../../src/system/settings/nix-path.ts";
import { createScratch } from "../support/scratch.js";
import { openEvaluator } from "./support.js";

const forbidden = { code: "access-forbidden" };

describe("the search path", () => {
  it("takes -I before NIX_PATH, matches whole prefixes, and warns of entries that are missing", async () => {
    const scratch = createScratch();
    for (const name of ["first/a.nix", "second/a.nix", "second/b.nix", "lib/default.nix"])
      scratch.write(name, `"${name}"`);
    const options = { searchPath: ["absent", "first"], env: { NIX_PATH: "second:my/lib=lib" } };
    const { evaluate, evaluator, context } = await openEvaluator(scratch, {}, options);
    expect(await evaluate("map import [ <a.nix> <b.nix> <my/lib> ]")).toEqual([
      "first/a.nix",
      "second/b.nix",
      "lib/default.nix",
    ]);
    expect(await evaluator.file("<my/lib>").data()).toBe("lib/default.nix");
    expect(await evaluate("(builtins.tryEval <my/library>).success")).toBe(false);
    expect(context.emitted).toMatchObject([{ level: "warning", text: expect.stringContaining("'absent'") }]);
  });

  it("passes quietly over the dangling link that nix-env leaves for channels", async () => {
    const scratch = createScratch();
    scratch.write("home/.nix-defexpr/other", "");
    symlinkSync(scratch.path("absent"), scratch.path("home/.nix-defexpr/channels"));
    const { evaluate, context } = await openEvaluator(scratch);
    expect(await evaluate("(builtins.tryEval <overlays>).success")).toBe(false);
    expect(context.emitted).toEqual([]);
  });

  it("lets NIX_PATH override the configuration, and the command line override or extend that", () => {
    const scratch = createScratch({ config: "nix-path = configured" });
    const entries = (NIX_PATH, flags) =>
      scratch.context(flags, { env: { ...scratch.env, NIX_PATH } }).settings["nix-path"];
    expect([entries(undefined), entries(""), entries("a b:c")]).toEqual([["configured"], [], ["a b", "c"]]);
    expect([entries("a", { "nix-path": "b" }), entries("a", { "extra-nix-path": "b" })]).toEqual([
      ["b"],
      ["a", "b"],
    ]);
  });

  it("keeps URLs whole in NIX_PATH", () => {
    const entries = [
      "a=http://localhost:8080/x.tar.gz",
      "/b",
      "c=flake:github:o/r",
      "channel:stable",
      "d=flake:nixpkgs",
      "e=f",
    ];
    expect(splitNixPath(`:${entries.join(":")}`)).toEqual(entries);
  });
});

describe("pure evaluation", () => {
  it("forbids whatever no hash pins", async () => {
    const scratch = createScratch();
    scratch.write("file", "secret");
    const { evaluate } = await openEvaluator(
      scratch,
      { "pure-eval": true },
      { env: { NIX_PATH: ".", SECRET: "x" } },
    );
    const url = `"file://${scratch.path("file")}"`;
    for (const text of [
      "builtins.readFile ./file",
      '"${./file}"',
      "builtins.readDir ./.",
      "~/file",
      "builtins.storePath ./file",
      `builtins.fetchurl ${url}`,
      "fetchGit ./.",
      `builtins.getFlake "path:${scratch.folder}"`,
    ]) {
      await expect(evaluate(text), text).rejects.toMatchObject({
        ...forbidden,
        hint: expect.stringContaining("--impure"),
      });
    }
    await expect(evaluate("<file>")).rejects.toThrow("pure evaluation");
    const blind =
      '[ (builtins.pathExists ./file) (builtins.getEnv "SECRET") (builtins ? currentTime) (builtins ? currentSystem) ]';
    expect(await evaluate(blind)).toEqual([false, "", false, false]);
    const pinned = `builtins.fetchurl { url = ${url}; sha256 = builtins.hashString "sha256" "secret"; }`;
    expect(
      await evaluate(`builtins.readFile (${pinned}) + builtins.readFile (builtins.toFile "a" "!")`),
    ).toBe("secret!");
  });
});

describe("restricted evaluation", () => {
  it("reads only the search path, even through symlinks, and fetches only allowed URIs", async () => {
    const scratch = createScratch();
    for (const name of ["open/file", "opener", "closed/file", "served/file"]) scratch.write(name, name);
    symlinkSync("..", scratch.path("open/up"));
    const settings = { "restrict-eval": true, "allowed-uris": `file://${scratch.path("served")}` };
    const { evaluate } = await openEvaluator(scratch, settings, { searchPath: ["open"] });
    expect(await evaluate("[ (builtins.readFile ./open/file) (builtins.readDir ./open/up) ]")).toEqual([
      "open/file",
      { open: "directory" },
    ]);
    expect(
      await evaluate(`builtins.readFile (builtins.fetchurl "file://${scratch.path("served/file")}")`),
    ).toBe("served/file");
    for (const text of [
      "builtins.readFile ./opener",
      "builtins.readFile ./open/up/closed/file",
      `builtins.fetchurl "file://${scratch.path("closed/file")}"`,
      `builtins.fetchurl "file://${scratch.path("open/up/closed/file")}"`,
      `builtins.fetchurl "file://${scratch.path("open")}/%2e%2e/closed/file"`,
      `builtins.fetchTree { type = "path"; path = ./closed; }`,
      `builtins.fetchTree { type = "path"; path = ./.; }`,
      `builtins.findFile [ { prefix = ""; path = "file://${scratch.path("closed/file")}"; } ] "x"`,
    ]) {
      await expect(evaluate(text), text).rejects.toMatchObject(forbidden);
    }
  });
});
