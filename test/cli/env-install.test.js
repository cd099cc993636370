// What an install adds and what it takes away, and the words by which a package is found again.
import { existsSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { beforeEach, describe, expect, test } from "vitest";
import { createScratch } from "../support/scratch.js";

let scratch, profile;

beforeEach(() => {
  scratch = createScratch({ config: "sandbox = false" });
  profile = scratch.path("home/.local/state/firn/profile");
});

/** `make NAME FILES ATTRS` is a package whose files, such as "$out/bin/a", each hold its name. */
function writeFlake(folder, packages, inputs = "{ }") {
  const { system } = scratch.context().settings;
  scratch.write(
    `${folder}/default.nix`,
    `inputs: let make = name: files: attrs: derivation ({
      inherit name; system = "${system}"; builder = "/bin/sh";
      args = [ "-ec" "for f in \${files}; do /bin/mkdir -p \\\${f%/*}; printf %s $name > $f; /bin/chmod +x $f; done" ];
    } // attrs); in { ${packages} }`,
  );
  scratch.write(
    `${folder}/flake.nix`,
    `{ inputs = ${inputs}; outputs = inputs: { packages.${system} = import ./. inputs; }; }`,
  );
}

const env = async (...words) =>
  (await scratch.firnJson(["env", ...words])).changes.map(
    ({ name, before, after }) => `${name} ${before} ${after}`,
  );
const failure = async (...words) =>
  JSON.parse((await scratch.tryFirn(["env", ...words, "--json"])).stdout).error;
const contents = (...files) =>
  files.map((file) => existsSync(`${profile}/${file}`) && readFileSync(`${profile}/${file}`, "utf8"));

describe("another output", () => {
  const write = (version) =>
    writeFlake(
      "p",
      `zip = let zip = make "zip-${version}" "$out/bin/zip $dev/zip.h $doc/zip.txt" { outputs = [ "out" "dev" "doc" ]; };
       in zip // { doc = zip.doc // { outputSpecified = true; }; };`,
    );
  const files = () => contents("bin/zip", "zip.h", "zip.txt");

  test("adds to the package, even of a newer version, and is upgraded and removed with it", async () => {
    write(1);
    await env("install", "./p#zip");
    write(2);
    await env("install", "./p#zip^dev");
    expect(files()).toEqual(["zip-2", "zip-2", false]);
    expect(await env("install", "./p#zip")).toEqual([]);
    await env("install", "./p#zip.doc");
    await env("remove", "./p#zip^dev");
    write(3);
    await env("upgrade", "zip");
    expect(files()).toEqual(["zip-3", false, "zip-3"]);
    expect(await failure("remove", "zip^dev")).toMatchObject({ code: "not-installed" });
    await env("remove", "./p#zip.doc");
    expect(files()).toEqual(["zip-3", false, false]);
  });

  test("is found again by the derivation that it was installed from", async () => {
    write(1);
    const drv = await scratch.firn(["eval", "--raw", "./p#zip.drvPath"]);
    await env("install", `${drv}^out,dev`);
    expect(await env("pin", `${drv}^*`)).toEqual(["zip 1 1"]);
    expect(await failure("remove", `${drv}^doc`)).toMatchObject({ code: "not-installed" });
    await env("remove", `${drv}^out`);
    expect(files()).toEqual([false, "zip-1", false]);
    await env("remove", `${drv}^dev`);
    expect(files()).toEqual([false, false, false]);
  });

  test("can be named in the same command", async () => {
    write(1);
    expect(await env("install", "./p#zip^doc", "./p#zip")).toEqual(["zip null 1"]);
    expect(files()).toEqual(["zip-1", false, "zip-1"]);
  });
});

describe("a package of the same name", () => {
  const pythons = (version) => `
    python311 = make "python-3.11.${version}" "$out/bin/python3.11" { };
    python312 = make "python-3.12.${version}" "$out/bin/python3.12-${version}" { };
    patched = make "python-3.12.9" "$out/bin/python3.12-2" { };`;

  test("stays, unless it has the same source and attribute, or a file in common", async () => {
    writeFlake("p", pythons(1));
    await env("install", "./p#python311");
    expect(await env("install", "./p#python312")).toEqual(["python312 null 3.12.1"]);
    writeFlake("p", pythons(2));
    expect(await env("install", "./p#python312")).toEqual(["python312 3.12.1 3.12.2"]);
    expect(await env("install", "./p#patched")).toEqual(["python312 3.12.2 3.12.9"]);
    expect(readdirSync(`${profile}/bin`)).toEqual(["python3.11", "python3.12-2"]);
    expect(await env("install", "./p#python312", "--priority", "4")).toEqual(["python-3.12.2 null 3.12.2"]);
    expect(await env("remove", "python311")).toEqual(["python 3.11.1 null"]);
  });

  test("can be installed in the same command, unless one would replace the other", async () => {
    writeFlake("p", pythons(2));
    expect(await failure("install", "./p#python312", "./p#patched")).toMatchObject({
      message: expect.stringContaining("'./p#python312' and './p#patched' are both named 'python'"),
    });
    expect(await env("install", "./p#python311", "./p#python312")).toHaveLength(2);
  });
});

test("the words that installed a package find it again, and no other", async () => {
  const tools = ["default", "a", "b"].map((name) => `${name} = make "my${name}-1" "$out/bin/${name}" { };`);
  writeFlake("p", tools.join(""));
  writeFlake("q", `a = make "other-1" "$out/bin/other" { };`);
  scratch.write("set/default.nix", "{ tool = (import ../p { }).b; }");
  await env("install", "./p", "./p#a", "./q#a");
  await env("install", "-f", "set", "tool");

  expect(await failure("remove", "./q")).toMatchObject({ code: "not-installed" });
  expect(await failure("remove", "a")).toMatchObject({ hint: "name 'mya' or 'other'" });
  expect(await env("pin", `path:${scratch.path("q")}#a`)).toEqual(["other 1 1"]);
  expect(await failure("remove", "-f", "set", "mya")).toMatchObject({ hint: "name it without --file" });
  expect(await env("remove", "-f", "set/default.nix", "tool")).toEqual(["myb 1 null"]);
  renameSync(scratch.path("p"), scratch.path("gone"));
  expect(await env("remove", "./p", "./p#a")).toEqual(["mya 1 null", "mydefault 1 null"]);
});

test("an upgrade remembers --override-input and --impure, until an install without them", async () => {
  const version = (folder, text) =>
    scratch.write(`${folder}/flake.nix`, `{ outputs = _: { v = "${text}"; }; }`);
  version("usual", "1");
  version("mine", "2");
  writeFlake(
    "p",
    `a = make "a-\${inputs.dep.v}\${builtins.getEnv "SUFFIX"}" "$out/bin/a" { };`,
    `{ dep.url = "path:${scratch.path("usual")}"; }`,
  );
  scratch.env.SUFFIX = "x";
  await env("install", "./p#a", "--impure", "--override-input", "dep", "./mine");
  version("mine", "3");
  expect(await env("upgrade", "--all")).toEqual(["a 2x 3x"]);
  expect(existsSync(scratch.path("p/flake.lock"))).toBe(false);
  await env("install", "./p#a");
  expect(await env("upgrade", "--all")).toEqual([]);
  expect(contents("bin/a")).toEqual(["a-1"]);
});

test("an upgrade remembers -I and --override-flake, from any folder, and takes new ones first", async () => {
  const write = (folder, version) =>
    writeFlake(
      folder,
      ["a", "b"].map((name) => `${name} = make "${name}-${version}" "$out/${name}" { };`).join(""),
    );
  write("p", 1);
  scratch.write("set.nix", "import <mine> { }");
  await env("install", "-f", "set.nix", "a", "-I", "mine=p");
  await env("install", "mine#b", "--override-flake", "mine", "./p");
  write("p", 2);
  const { changes } = await scratch.firnJson(["env", "upgrade", "--all"], { cwd: scratch.home });
  expect(changes.map(({ after }) => after)).toEqual(["2", "2"]);
  write("q", 3);
  await env("upgrade", "--all", "-I", "mine=q", "--override-flake", "mine", "./q");
  write("q", 4);
  expect(await env("upgrade", "--all")).toEqual(["a 3 4", "b 3 4"]);
});

test("no value of a package makes the profile unreadable", async () => {
  writeFlake(
    "p",
    `a = make "a-1" "$out/bin/a" { pname = ""; } // { meta.priority = "99999999999999999999"; };
     site = make "site-1" "$out/manifest.json" { };`,
  );
  await env("install", "./p#a");
  expect((await scratch.firnJson(["env", "list"])).elements).toMatchObject({ a: { priority: 5 } });
  await scratch.firn(["build", "./p#site", "--no-link", "--profile", "./site"]);
  expect(await scratch.firn(["env", "list", "--profile", "./site"])).toMatch(/^site +1/);
});

test("an install tells of a program that PATH finds first, and only of its own", async () => {
  writeFlake("p", `a = make "a-1" "$out/bin/a" { }; b = make "b-1" "$out/bin/b" { };`);
  const shim = scratch.write("shims/a", "", 0o755);
  scratch.env.PATH = `${scratch.path("shims")}:${profile}/bin:${scratch.env.PATH}`;
  expect((await scratch.tryFirn(["env", "install", "./p#a"])).stderr).toContain(`hidden by '${shim}'`);
  expect((await scratch.tryFirn(["env", "install", "./p#b"])).stderr).not.toContain("PATH");
});

test("an export is indented, but for --no-pretty, or --json in a pipe", async () => {
  const outputs = [[], ["--no-pretty"], ["--json"]].map((flags) => scratch.firn(["env", "export", ...flags]));
  expect((await Promise.all(outputs)).map((text) => text.includes("\n"))).toEqual([true, false, false]);
});
