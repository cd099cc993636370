import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { defaultSettings } from "../../../src/system/settings/load.ts";
import { lacks } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";
import { createRepository } from "../../support/sources.js";

const { system } = defaultSettings;

/** Binds `make NAME SCRIPT`, a derivation that a flake can have, as it needs no impure builtin. */
const withMake = `let make = name: script: derivation { inherit name; system = "${system}"; builder = "/bin/sh"; args = [ "-ec" script ]; }; in`;
const flakeOf = (outputs, attributes = "") =>
  `{ ${attributes} outputs = inputs: ${withMake} { ${outputs} }; }`;
const createUser = () => createScratch({ config: "sandbox = false" });
const sourcesIn = (scratch) => readdirSync(scratch.path("store")).filter((name) => name.endsWith("-source"));

test.skipIf(lacks("nix"))(
  "a graph of git, path and tarball inputs has the same values as in real Nix",
  async () => {
    const scratch = createUser();
    const base = createRepository(scratch, "base", { "flake.nix": flakeOf('word = "base";') });
    base.commit({ second: "commit" });
    const library = createRepository(scratch, "library", {
      "nix/flake.nix": flakeOf("word = inputs.base.word;", 'inputs.base.url = "path:/absent";'),
    });
    scratch.write("folder/data", "folder");
    scratch.write("packed/data", "packed");
    await scratch.run("tar", ["-czf", "packed.tar.gz", "packed"]);
    const app = createRepository(scratch, "app", {
      "flake.nix": flakeOf(
        `facts = builtins.mapAttrs (_: builtins.intersectAttrs { narHash = 0; rev = 0; revCount = 0; lastModified = 0; }) (removeAttrs inputs [ "packed" ]);
       packed = inputs.packed.narHash;
       drvPath = (make inputs.library.word "\${inputs.self} \${inputs.base} \${inputs.folder} \${inputs.packed} \${./flake.nix}").drvPath;`,
        `inputs = {
        base.url = "${base.url}?ref=main";
        library = { type = "git"; url = "file://${library.folder}"; ref = "main"; dir = "nix"; inputs.base.follows = "base"; };
        folder = { url = "path:${scratch.path("folder")}"; flake = false; };
        packed = { url = "file://${scratch.path("packed.tar.gz")}"; flake = false; };
      };`,
      ),
    });
    await scratch.nix(["nix", "flake", "lock", app.folder]);
    app.commit();

    const ours = {};
    for (const name of ["facts", "packed", "drvPath"])
      ours[name] = await scratch.firnJson(["eval", "--store", scratch.path("own"), `./app#${name}`]);
    for (const name of Object.keys(ours)) {
      expect(ours[name]).toEqual(
        JSON.parse(
          await scratch.nix(["nix", "eval", "--json", "--store", scratch.path("theirs"), `./app#${name}`]),
        ),
      );
    }
    expect(ours.facts.base.revCount).toBe(2);
    const { path, revision, locks } = JSON.parse(
      await scratch.nix(["nix", "flake", "metadata", "--json", "./app"]),
    );
    expect(await scratch.firnJson(["flake", "metadata", "./app"])).toMatchObject({ path, revision, locks });
    expect(app.git("status", "--porcelain")).toBe("");
  },
);

test("a local flake is copied only when its store path is used, and an untracked file is explained", async () => {
  const scratch = createUser();
  const outputs = `plain = make "plain" "echo > $out"; whole = make "whole" "echo \${inputs.self} > $out"; new = import ./new.nix;`;
  const app = createRepository(scratch, "app", { "flake.nix": flakeOf(outputs) });
  await scratch.firn(["build", "./app#plain"]);
  expect(sourcesIn(scratch)).toEqual([]);
  await scratch.firn(["build", "./app#whole"]);
  expect(readdirSync(scratch.read("result").trim())).toEqual(["flake.nix"]);

  app.write({ "new.nix": "1" });
  const { stdout } = await scratch.tryFirn(["eval", "./app#new", "--json"]);
  expect(JSON.parse(stdout).error).toMatchObject({
    code: "untracked-file",
    hint: expect.stringContaining(`git -C ${app.folder} add new.nix`),
  });
});

test("update says what moved, overrides last one command, and a result keeps its inputs", async () => {
  const scratch = createUser();
  const base = createRepository(scratch, "base", { "flake.nix": flakeOf('word = "old";') });
  scratch.write("fork/flake.nix", flakeOf('word = "fork";'));
  scratch.write(
    "app/flake.nix",
    flakeOf(
      'word = inputs.base.word; file = make "file" "echo ${inputs.base.word} > $out";',
      `inputs.base.url = "${base.url}";`,
    ),
  );
  const word = (...flags) => scratch.firn(["eval", "--raw", ...flags]);
  expect(await word("./app#word")).toBe("old");
  const rev = base.commit({ "flake.nix": flakeOf('word = "new";') });
  expect(await word("./app#word", "--override-input", "base", "./fork")).toBe("fork");
  expect(await word("base#word", "--inputs-from", "./app")).toBe("old");

  const { stdout, stderr } = await scratch.tryFirn(["flake", "update", "--flake", "./app", "--json"]);
  expect(stderr).toMatch(/Updated input 'base':\n.*\(2023-11-14\)\n.*\(2023-11-15\)/);
  expect(JSON.parse(stdout).changes).toMatchObject([
    { input: "base", before: { locked: { rev: base.rev } }, after: { locked: { rev } } },
  ]);

  await scratch.firn(["build", "./app#file"]);
  rmSync(base.folder, { recursive: true });
  await scratch.firn(["store", "gc"]);
  expect(await word("./app#word", "--offline", "--no-eval-cache")).toBe("new");
  rmSync(scratch.path("result"));
  await scratch.firn(["store", "gc"]);
  expect((await scratch.tryFirn(["eval", "./app#word", "--no-eval-cache"])).stderr).toMatch(/input 'base'/);
});

test.skipIf(lacks("nix"))("an accepted nixConfig can add a cache and its key", async () => {
  const [publisher, user] = [createUser(), createUser()];
  const key = publisher.write(
    "key",
    await publisher.nix(["nix", "key", "generate-secret", "--key-name", "test-1"]),
  );
  const publicKey = await publisher.nix(["nix", "key", "convert-secret-to-public"], {
    input: publisher.read("key"),
  });
  const cache = `file://${publisher.path("cache")}`;
  const config = `nixConfig = { extra-substituters = [ "${cache}" ]; extra-trusted-public-keys = "${publicKey}"; };`;
  user.write("app/flake.nix", flakeOf('file = make "file" "echo built > $out";', config));
  const path = await user.firn(["build", "./app#file", "--no-link", "--print-out-paths"]);
  await user.nix(["nix", "copy", "--to", `${cache}?secret-key=${key}`, path]);
  await user.nix(["nix", "store", "delete", path]);

  const download = ["build", "./app#file", "--max-jobs", "0"];
  expect(await user.tryFirn(download)).toMatchObject({
    stderr: expect.stringContaining("--accept-flake-config"),
  });
  await user.firn([...download, "--accept-flake-config"]);
  expect(user.read("result")).toBe("built\n");
});

describe("show and check", () => {
  const outputs = `
    packages = { ${system}.default = make "tool-1.0" "echo > $out" // { meta.description = "A tool"; }; other-system.default = throw "unseen"; };
    checks.${system}.good = make "good" "echo > $out";
    apps.${system}.default = { type = "app"; program = "/bin/sh"; meta.description = "A shell"; };
    devShells.${system} = { };
    legacyPackages.${system} = { broken = throw "broken"; fine = make "fine" ""; };
    overlays.default = final: prev: { };
    lib = { };`;

  test("a sound flake is outlined, and passes", async () => {
    const scratch = createUser();
    scratch.write("app/flake.nix", flakeOf(outputs));
    expect(await scratch.firnJson(["flake", "show", "./app", "--legacy"])).toEqual({
      apps: { [system]: { default: { type: "app", description: "A shell" } } },
      checks: { [system]: { good: { type: "derivation", name: "good", description: "" } } },
      legacyPackages: {
        [system]: { broken: {}, fine: { type: "derivation", name: "fine", description: "" } },
      },
      lib: { type: "unknown" },
      overlays: { default: { type: "nixpkgs-overlay" } },
      packages: {
        [system]: { default: { type: "derivation", name: "tool-1.0", description: "A tool" } },
        "other-system": { default: {} },
      },
    });
    expect(await scratch.firn(["flake", "show", "./app"])).toContain("└───default: package 'tool-1.0'");
    expect(await scratch.firnJson(["flake", "check", "./app", "--out-link", "checked"])).toMatchObject({
      omittedSystems: ["other-system"],
    });
    expect(existsSync(scratch.path("checked"))).toBe(true);
  });

  test("what could be known only by building is left out of an outline", async () => {
    const scratch = createUser();
    scratch.write("app/flake.nix", flakeOf(`packages.${system}.default = import (make "code" "exit 1");`));
    expect(await scratch.firnJson(["flake", "show", "./app"])).toEqual({
      packages: { [system]: { default: {} } },
    });
  });

  test("every fault is named by its attribute", async () => {
    const scratch = createUser();
    const faults = `packages.default = { }; overlays.odd = self: super: { }; apps.${system}.odd = { type = "app"; }; checks.${system}.failing = make "failing" "exit 1";`;
    scratch.write("app/flake.nix", flakeOf(faults));
    const { status, stderr } = await scratch.tryFirn(["flake", "check", "./app", "--keep-going"]);
    expect(status).toBe(100);
    for (const attribute of [
      "packages.default",
      "overlays.odd",
      `apps.${system}.odd`,
      `checks.${system}.failing`,
    ])
      expect(stderr).toContain(`'${attribute}'`);
  });
});

test("a template is copied without overwriting anything, and the default one needs no download", async () => {
  const scratch = createUser();
  scratch.write("templates/tool/run", "template", 0o755);
  scratch.write("templates/tool/notes", "template");
  scratch.write("templates/tool/.git/hooks/pre-commit", "", 0o755);
  scratch.write(
    "templates/flake.nix",
    flakeOf('templates.tool = { path = ./tool; description = "A tool"; };'),
  );
  const app = createRepository(scratch, "app", { notes: "mine" });

  const { stdout } = await scratch.tryFirn(["flake", "init", "--template", "../templates#tool", "--json"], {
    cwd: app.folder,
  });
  expect(JSON.parse(stdout).error).toMatchObject({ code: "file-exists", conflicts: [`${app.folder}/notes`] });
  expect([
    scratch.read("app/notes"),
    statSync(`${app.folder}/run`).mode & 0o700,
    app.git("status", "--porcelain"),
  ]).toEqual(["mine", 0o700, "A run"]);
  expect(existsSync(`${app.folder}/.git/hooks/pre-commit`)).toBe(false);
  await scratch.firn(["flake", "new", "fresh", "--flake-registry", "builtin", "--offline"]);
  // The registry's nixpkgs, so that a first project downloads no second copy.
  const nixpkgs = await scratch.firn(["registry", "resolve", "nixpkgs", "--flake-registry", "builtin"]);
  expect(scratch.read("fresh/flake.nix")).toContain(`nixpkgs.url = "${nixpkgs.trim()}"`);
});

test("archive, prefetch and clone take a flake's sources elsewhere", async () => {
  const scratch = createUser();
  const base = createRepository(scratch, "base", { "flake.nix": flakeOf("") });
  scratch.write("app/flake.nix", flakeOf("", `inputs.base.url = "${base.url}";`));
  const archived = await scratch.firnJson([
    "flake",
    "archive",
    "./app",
    "--to",
    `file://${scratch.path("cache")}`,
  ]);
  expect(readdirSync(scratch.path("cache")).filter((name) => name.endsWith(".narinfo"))).toHaveLength(2);
  expect(await scratch.firnJson(["flake", "prefetch", base.url])).toMatchObject({
    storePath: archived.inputs.base.path,
    locked: { rev: base.rev },
  });
  await scratch.firn(["flake", "clone", base.url, "--dest", "copy"]);
  expect(readFileSync(scratch.path("copy/.git/HEAD"), "utf8")).toContain("main");
});

test.skipIf(lacks("nix"))(
  "inputs in folders have the outPath that Nix gives, before and after locking",
  async () => {
    const scratch = createUser();
    const empty = "{ outputs = _: { }; }";
    scratch.write("other/sub/flake.nix", empty);
    const repository = createRepository(scratch, "repository", {
      "sibling/flake.nix": empty,
      "app/sub/flake.nix": '{ inputs.deep.url = "path:./deep"; outputs = _: { }; }',
      "app/sub/deep/flake.nix": empty,
      "app/flake.nix": `{
      inputs = {
        dotted.url = "path:./sub";
        slashed.url = "./sub/";
        literal.url = ./sub;
        above.url = "path:../sibling";
        data = { url = "path:."; flake = false; };
        deep.follows = "dotted/deep";
        inDir.url = "path:${scratch.path("other")}?dir=./sub/";
      };
      outputs = inputs: { paths = builtins.mapAttrs (_: input: input.outPath) inputs; };
    }`,
    });
    const args = ["eval", "--json", "--no-write-lock-file", "./repository/app#paths"];
    expect(await scratch.firn(args)).toBe(await scratch.nix(["nix", ...args]));
    await scratch.firn(["flake", "lock", "./repository/app"]);
    repository.commit();
    const locked = await scratch.nix(["nix", ...args]);
    expect(JSON.parse(locked).deep).toMatch(/-source\/app\/\.\/sub\/\.\/deep$/);
    expect(await scratch.firn(args)).toBe(locked);
  },
);

test("prefetch-inputs fetches every input that it can, and names the others", async () => {
  const scratch = createUser();
  const inner = createRepository(scratch, "inner", { "flake.nix": flakeOf("") });
  const outer = createRepository(scratch, "outer", {
    "flake.nix": flakeOf("", `inputs.inner.url = "${inner.url}";`),
  });
  const lost = createRepository(scratch, "lost", { "flake.nix": flakeOf("lost = 1;") });
  scratch.write(
    "app/flake.nix",
    flakeOf("", `inputs.lost.url = "${lost.url}"; inputs.outer.url = "${outer.url}";`),
  );
  await scratch.firn(["flake", "lock", "./app"]);
  rmSync(lost.folder, { recursive: true });

  const { status, stderr } = await scratch.tryFirn(["flake", "prefetch-inputs", "./app", "--store", "./new"]);
  expect({ status, stderr }).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("the input 'lost'"),
  });
  expect((await scratch.firn(["path-info", "--all", "--store", "./new"])).match(/-source$/gm)).toHaveLength(
    2,
  );
});

test("bundle links to what a bundler makes of a package", async () => {
  const scratch = createUser();
  scratch.write(
    "app/flake.nix",
    flakeOf(`
    packages.${system}.default = make "app" "echo > $out";
    bundlers.${system}.named = package: make "\${package.name}-bundle" "echo \${package.name} > $out";`),
  );
  await scratch.firn(["bundle", "--bundler", "./app#named", "./app"]);
  expect(scratch.read("app-bundle")).toBe("app\n");
});
