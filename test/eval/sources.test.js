import { existsSync, readdirSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { openFlake } from "../../src/flake/open.ts";
import { parseFlakeReference } from "../../src/flake/reference.ts";
import { withMake } from "../support/derivations.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";
import { openEvaluator, withDrv } from "./support.js";

const flakeText = `${withDrv} { self }: {
  plain = import ./value.nix;
  untracked = import ./untracked.nix;
  listing = builtins.readDir ./.;
  part = "\${./value.nix}";
  name = toString ./value.nix;
  same = ./value.nix == /. + builtins.unsafeDiscardStringContext "\${self}/value.nix";
  drvPaths = map (src: (drv "a" { inherit src; }).drvPath) [ self ./. (builtins.filterSource (path: _: path == "\${self}/value.nix") ./.) ];
  facts = [ (baseNameOf ./.) __curPos.file self.narHash self.rev self.revCount self.lastModifiedDate ];
}`;

async function createRepository(scratch) {
  scratch.write("repo/outputs.nix", flakeText);
  scratch.write("repo/flake.nix", "{ outputs = { self }: import ./outputs.nix { inherit self; }; }");
  scratch.write("repo/value.nix", "42");
  const git = (...args) =>
    scratch.run("git", ["-C", "repo", "-c", "user.name=a", "-c", "user.email=a@localhost", ...args]);
  await git("init", "-q");
  await git("add", ".");
  await git("commit", "-qm", "one");
  scratch.write("repo/untracked.nix", "1");
}

async function openRepository(scratch) {
  const { evaluator, context } = await openEvaluator(scratch, { "pure-eval": true });
  const reference = parseFlakeReference(scratch.path("repo"), { cwd: context.cwd, context });
  return (await openFlake(reference, {}, evaluator)).outputs;
}

describe.skipIf(lacks("git"))("a local flake", () => {
  it("is read in place, and copied only when the store needs it", async () => {
    const scratch = createScratch();
    await createRepository(scratch);
    const outputs = await openRepository(scratch);
    const copies = () => readdirSync(scratch.storeDirectory).filter((name) => name.endsWith("-source"));

    expect(await outputs.get("plain").data()).toBe(42);
    expect(await outputs.get("listing").names()).toEqual(["flake.nix", "outputs.nix", "value.nix"]);
    expect(existsSync(await outputs.get("part").string())).toBe(true);
    await expect(outputs.get("untracked").data()).rejects.toMatchObject({
      code: "untracked-file",
      hint: expect.stringContaining("add untracked.nix"),
      position: { file: scratch.path("repo/outputs.nix") },
    });
    const name = await outputs.get("name").string();
    expect(await outputs.get("same").data()).toBe(true);
    expect(copies()).toEqual([]);

    await outputs.get("drvPaths", 0).string();
    expect(existsSync(name)).toBe(true);
  });

  it.skipIf(lacks("nix"))("has the paths and facts that real Nix gives it", async () => {
    const scratch = createScratch();
    await createRepository(scratch);
    const outputs = await openRepository(scratch);
    for (const name of ["drvPaths", "facts"]) {
      const actual = await outputs.get(name).data();
      expect(actual).toEqual(
        JSON.parse(await scratch.nix(["nix", "eval", "--json", `${scratch.path("repo")}#${name}`])),
      );
    }
  });

  it.skipIf(lacks("nix"))("is reached by the fetching builtins as in real Nix", async () => {
    const scratch = createScratch();
    await createRepository(scratch);
    await scratch.run("tar", ["czf", "repo.tar.gz", "--exclude", ".git", "repo"]);
    const text = `let show = tree: removeAttrs tree [ "outPath" ] // { path = tree.outPath; }; in [
      (show (fetchGit ./repo))
      (fetchGit { url = ./repo; name = "named"; rev = (fetchGit ./repo).rev; }).outPath
      (fetchTree { type = "path"; path = ./repo/value.nix; }).narHash
      (builtins.readDir (fetchTarball "file://\${toString ./repo.tar.gz}"))
      (builtins.fetchurl { url = "file://\${toString ./repo/value.nix}"; name = "other"; })
      (builtins.getFlake (toString ./repo)).plain
    ]`;
    const { evaluate } = await openEvaluator(scratch);
    const actual = await evaluate(text);
    expect(actual).toEqual(
      JSON.parse(await scratch.nix(["nix", "eval", "--impure", "--json", "--expr", text])),
    );
    expect(await evaluate("(builtins.getFlake ./repo).plain")).toBe(42);
  });
});

describe("the fetching builtins", () => {
  it("convert flake references, and check their arguments", async () => {
    const { evaluate } = await openEvaluator(createScratch());
    const attributes = { type: "github", owner: "o", repo: "r", ref: "main", dir: "lib" };
    expect(await evaluate('builtins.parseFlakeRef "github:o/r/main?dir=lib"')).toEqual(attributes);
    expect(
      await evaluate('builtins.flakeRefToString (builtins.parseFlakeRef "github:o/r/main?dir=lib")'),
    ).toBe("github:o/r/main?dir=lib");
    const faults = {
      'fetchTree { url = "file:///a"; }': "needs the argument 'type'",
      'fetchTree { type = "file"; url = "file:///a"; name = "b"; }': "no argument 'name'",
      'fetchTree { type = "path"; path = "/a"; revCount = -1; }': "may not be negative",
      'fetchGit { url = "/a"; ref = [ ]; }': "expected a string, a Boolean or an integer",
      'builtins.fetchurl "file:///a b"': "not a valid store path name",
      "fetchTarball { }": "needs the argument 'url'",
    };
    for (const [text, fault] of Object.entries(faults))
      await expect(evaluate(text), text).rejects.toThrow(fault);
  });
});

describe.skipIf(lacks("busybox"))("fetchClosure", () => {
  it("copies a closure from a cache as it is, or rewritten to a content-addressed path", async () => {
    const scratch = createScratch({ config: "sandbox = false" });
    const built = await scratch.firn([
      "nix-build",
      "--no-out-link",
      "-E",
      `${withMake()} make "a" "echo $out > $out" { }`,
    ]);
    const cache = `file://${scratch.path("cache")}`;
    await scratch.firn(["copy", "--to", cache, built]);
    const settings = { "experimental-features": "fetch-closure", "pure-eval": true, "require-sigs": false };
    const { evaluate, store } = await openEvaluator(scratch, settings, { env: { _NIX_IN_TEST: "1" } });
    await store.collector.collect({});
    const fetch = (more) =>
      evaluate(
        `builtins.readFile (builtins.fetchClosure { fromStore = "${cache}"; fromPath = "${built}"; ${more} })`,
      );

    await expect(fetch("")).rejects.toThrow("is input-addressed");
    expect(await fetch("inputAddressed = true;")).toBe(`${built}\n`);
    const [, rewritten] = /gave '(.*)'/.exec(await fetch('toPath = "";').catch(({ message }) => message));
    expect(await fetch(`toPath = "${rewritten}";`)).toBe(`${rewritten}\n`);
  });
});

describe("a flake in the home folder", () => {
  it("leaves out Firn's own files, which change while it is read", async () => {
    const scratch = createScratch();
    scratch.write("home/flake.nix", '{ outputs = { self }: { whole = "${self}"; part = "${./.cache}"; }; }');
    const copy = (name) =>
      scratch.firn(["build", "--no-link", "--print-out-paths", `${scratch.home}#${name}`]);
    const whole = await copy("whole");
    expect(readdirSync(`${whole}/.cache`)).toEqual([]);
    expect(readdirSync(await copy("part"))).toEqual([]);
    expect(await copy("whole")).toBe(whole);
  });
});

it.skipIf(lacks("git") || lacks("ssh-keygen"))("fetchGit takes a list of publicKeys", async () => {
  const scratch = createScratch();
  await createRepository(scratch);
  await scratch.run("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", "key"]);
  const { evaluate } = await openEvaluator(scratch);
  const key = scratch.read("key.pub").split(" ")[1];
  await expect(evaluate(`fetchGit { url = ./repo; publicKeys = [ { key = "${key}"; } ]; }`)).rejects.toThrow(
    /not signed/,
  );
});

it("the attributes of a fetched tree are defined where it is fetched", async () => {
  const scratch = createScratch();
  const tree = `builtins.fetchTree { type = "file"; url = "file://${scratch.write("data", "")}"; }`;
  scratch.write("default.nix", `builtins.unsafeGetAttrPos "narHash" (\n${tree})`);
  expect(await scratch.firnJson(["eval", "-f", "."])).toMatchObject({
    file: scratch.path("default.nix"),
    line: 2,
  });
});
