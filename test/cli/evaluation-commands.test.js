import { spawn } from "node:child_process";
import { readlinkSync, rmSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { withDrv } from "../eval/support.js";
import { withMake } from "../support/derivations.js";
import { lacks, locate } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";

describe("nix-instantiate", () => {
  it.skipIf(lacks("nix-instantiate"))("prints what real Nix prints", async () => {
    const scratch = createScratch();
    scratch.write(
      "default.nix",
      `${withDrv} { name ? "a" }: { a = drv name { outputs = [ "dev" "out" ]; }; list = [ (drv "b" { }) ]; n = { x = 1 + 1; }; }`,
    );
    for (const args of [
      ["--argstr", "name", "z", "-A", "a", "-A", "list"],
      ["--eval", "--strict", "--xml", "--no-location", "-A", "n"],
      ["--eval", "--strict", "--json", "-E", "{ a }: [ a ./default.nix ]", "--arg", "a", "1"],
      ["--find-file", "-I", "x=.", "x/default.nix"],
    ]) {
      expect(await scratch.firn(["nix-instantiate", ...args])).toBe(
        await scratch.nix(["nix-instantiate", ...args]),
      );
    }
  });
});

describe("a store with a private root", () => {
  it("does not hide the host's store from evaluation", async () => {
    const scratch = createScratch();
    const path = await scratch.firn(["nix-store", "--add", scratch.write("answer.nix", "6 * 7")]);
    expect(await scratch.firn(["nix-instantiate", "--eval", path, "--store", scratch.path("other")])).toBe(
      "42",
    );
  });
});

describe.skipIf(lacks("busybox"))("nix-build", () => {
  it("prints a builder's lines as they are, heeds the last flag on links, and its log can go to a cache", async () => {
    const scratch = createScratch({ config: "sandbox = false" });
    scratch.write("default.nix", `${withMake()} make "a" "echo one; echo; echo two; echo > $out" { }`);
    expect((await scratch.tryFirn(["nix-build"])).stderr).toContain("\none\n\ntwo\n");
    const path = await scratch.firn(["nix-build", "--no-out-link", "--out-link", "later"]);
    expect(readlinkSync(scratch.path("later"))).toBe(path);

    const cache = `file://${scratch.path("cache")}`;
    const { derivations } = await scratch.firnJson(["store", "copy-log", "--to", cache, "./result"]);
    rmSync(scratch.path("var/log"), { recursive: true });
    expect((await scratch.tryFirn(["store", "copy-log", "--to", cache, "./result"])).status).toBe(1);
    await scratch.firn(["store", "copy-log", "--from", cache, ...derivations]);
    expect(await scratch.firn(["log", "./result"])).toBe("one\n\ntwo");
  });

  it("builds in the order asked, links each result, and takes what nix-instantiate prints", async () => {
    const scratch = createScratch({ config: "sandbox = false" });
    scratch.write(
      "default.nix",
      `${withMake()} {
      a = make "a" "echo > $out; echo > $dev" { outputs = [ "out" "dev" ]; };
      b = make "b" "echo > $out" { };
    }`,
    );
    const paths = (await scratch.firn(["nix-build", "-A", "b", "-A", "a.dev", "-A", "a"])).split("\n");
    expect(["result", "result-2-dev", "result-2"].map((link) => readlinkSync(scratch.path(link)))).toEqual(
      paths,
    );
    const drvs = await scratch.firn(["nix-instantiate", "-A", "b", "-A", "a.dev"]);
    expect(await scratch.firn(["nix-build", "--no-out-link", ...drvs.split("\n")])).toBe(
      paths.slice(0, 2).join("\n"),
    );
  });
});

describe("derivation show and add", () => {
  it("carry a derivation through JSON, fill in its outputs, and refuse wrong ones", async () => {
    const scratch = createScratch();
    const source =
      withDrv +
      'drv "top" { __structuredAttrs = true; big = 9007199254740993; float = 1.0; input = drv "input" { outputHash = ""; outputHashAlgo = "sha256"; }; }';
    const { derivations, version } = JSON.parse(
      await scratch.firn(["derivation", "show", "-r", "--expr", source]),
    );
    const name = Object.keys(derivations).find((key) => key.endsWith("-top.drv"));
    const [input] = Object.keys(derivations[name].inputs.drvs);
    expect([version, derivations[input].outputs]).toEqual([
      4,
      { out: { method: "flat", hash: `sha256-${"A".repeat(43)}=` } },
    ]);

    const shown = await scratch.firn(["derivation", "show", `${scratch.storeDirectory}/${name}`]);
    const text = shown.slice(shown.indexOf('.drv":') + 6, shown.lastIndexOf('},"version"'));
    const open = text.replace(/"out":\{"path":"[^"]*"\}/, '"out":{}').replace(/"env":\{[^}]*\}/, '"env":{}');
    expect(await scratch.firn(["derivation", "add"], { input: open })).toBe(
      `${scratch.storeDirectory}/${name}`,
    );
    const wrong = await scratch.tryFirn(["derivation", "add"], {
      input: text.replace('"args":[]', '"args":["x"]'),
    });
    expect(wrong).toMatchObject({ status: 1, stderr: expect.stringContaining("incorrect output") });
  });
});

describe("repl", () => {
  it("defines, loads, continues lines, documents, and outlives errors", async () => {
    const scratch = createScratch();
    scratch.write("lib.nix", "{ base ? 1 }: { /** Doubles. */ double = n: 2 * n + base - 1; }");
    const input = [
      "x = {",
      "  a.b = double 2;",
      "}",
      "x",
      ":p x",
      "nope",
      ":t x.a.b",
      ":doc double",
      ":a x",
      "let c = 1;",
      "in a.b + c",
      ":q",
      "0",
    ];
    const { status, stdout, stderr } = await scratch.tryFirn(["repl", "--file", "lib.nix"], {
      input: input.join("\n"),
    });
    expect([status, stderr]).toEqual([0, expect.stringContaining("undefined variable 'nope'")]);
    expect(stdout).toMatch(
      /double\n\{\n {2}a = \{ \.\.\. \};\n\}\n\{\n {2}a = \{ b = 4; \};\n\}\nan integer\n.*Doubles\.\n.*\n5\n$/s,
    );
  });

  it("keeps its variables over Ctrl-C and over a reload", async () => {
    const scratch = createScratch();
    scratch.write("flake/flake.nix", '{ outputs = _: { word = "before"; }; }');
    const child = spawn(process.execPath, [firnPath, "repl", "./flake"], {
      cwd: scratch.folder,
      env: scratch.env,
    });
    let seen = "";
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (seen += chunk));
    const until = (text) => expect.poll(() => seen, { timeout: 120_000 }).toContain(text);
    try {
      child.stdin.write(
        'loud = word + "!"\nlet f = n: if n == 0 then 0 else f (n - 1) + f (n - 1); in builtins.trace loud (f 200)\n',
      );
      await until("trace: before!");
      child.kill("SIGINT");
      await until("interrupted");
      scratch.write("flake/flake.nix", '{ outputs = _: { word = "after"; }; }');
      child.stdin.end(":r\nloud\n");
      await until('"after!"');
    } finally {
      child.kill("SIGKILL");
    }
  });
});

it("a drvPath is no installable, unless it stands for the .drv file alone", async () => {
  const scratch = createScratch();
  const drvPath = `(${withDrv} drv "a" { }).drvPath`;
  const build = (expr) => scratch.tryFirn(["build", "--no-link", "--print-out-paths", "--expr", expr]);
  expect((await build(drvPath)).stderr).toContain("all that it depends on");
  expect((await build(`builtins.unsafeDiscardOutputDependency ${drvPath}`)).stdout).toMatch(/-a\.drv\n$/);
});

it("nothing depends on a content-addressed output that was never built", async () => {
  const scratch = createScratch({ config: "extra-experimental-features = ca-derivations" });
  const expr = `${withDrv} { file = builtins.toFile "file" ""; floating = drv "a" { __contentAddressed = true; }; }`;
  expect(await scratch.firnJson(["why-depends", "--expr", expr, "file", "floating"])).toMatchObject({
    depends: false,
  });
});

it.skipIf(lacks("busybox"))("nix-shell gives the real path of a content-addressed input", async () => {
  const scratch = createScratch({ config: "sandbox = false\nextra-experimental-features = ca-derivations" });
  const input = 'make "input" "echo found > $out" { __contentAddressed = true; }';
  scratch.write("shell.nix", `${withMake()} make "shell" "" { input = ${input}; }`);
  const env = { NIX_BUILD_SHELL: locate("bash") };
  expect(await scratch.firn(["nix-shell", "--run", 'echo "$(<"$input")"'], { env })).toBe("found");
});
