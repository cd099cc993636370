import { existsSync, mkdirSync, readdirSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { resolveTree } from "../../src/npm/locking/resolve-dependencies.ts";
import { fetchNpmTree } from "../../src/npm/tree/add-to-store.ts";
import { closureOf } from "../../src/store/closure/closure.ts";
import { openStore } from "../../src/store/open.ts";
import { physicalPath } from "../../src/store/store.ts";
import { integrityOf, publishNode, startRegistry } from "../support/npm-registry.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

const system = "x86_64-linux";
let registry;
beforeAll(async () => void (registry = await startRegistry()));
afterAll(() => registry.close());

async function setUp(options) {
  const scratch = createScratch(options);
  Object.assign(scratch.env, registry.env);
  const context = scratch.context();
  const store = await openStore(undefined, context);
  onTestFinished(() => store.close());
  const fetch = (name, entry, more) =>
    fetchNpmTree(
      {
        layout: 2,
        pname: name,
        package: name,
        packages: { [`node_modules/${name}`]: entry },
        system,
        ...more,
      },
      store,
      context,
    );
  return { scratch, context, store, fetch };
}

const shellTool = (name, options) =>
  registry.publish({ name, version: "1.0.0", bin: "run.sh" }, { "run.sh": "#!/bin/sh\necho ran\n" }, options);

describe("an npm tree", () => {
  it("runs from a private root, with its own dependencies and Node, and is then found without npm", async () => {
    const { scratch, context, store, fetch } = await setUp({ privateRoot: true });
    const library = (name, version, more) =>
      registry.publish({ name, version, ...more }, { "index.js": `module.exports = "${name} ${version}"` });
    library("shared", "1.0.0");
    library("shared", "2.0.0");
    library("for-linux", "1.0.0", { os: ["linux"], cpu: ["x64"] });
    library("for-mac", "1.0.0", { os: ["darwin"] });
    registry.publish(
      {
        name: "@scope/old",
        version: "1.0.0",
        dependencies: { shared: "1" },
        scripts: { install: `touch ${scratch.path("ran")}` },
      },
      { "index.js": 'module.exports = require("shared")' },
    );
    const main = `#!/usr/bin/env -S node --title=custom\r
      const child = require("child_process").execSync("node -p process.env.PINNED_NODE").toString().trim();
      const parts = ["shared", "alias", "for-linux"].map(require);
      console.log(JSON.stringify([...parts, process.title, child, process.argv.slice(2)]));`;
    registry.publish(
      {
        name: "tool",
        version: "1.2.3",
        bin: { tool: "./it's a $tool.js" },
        dependencies: { shared: "2", alias: "npm:@scope/old@1" },
        optionalDependencies: { "for-linux": "1", "for-mac": "1" },
      },
      { "it's a $tool.js": main, link: { type: "SymbolicLink", linkpath: "/etc" } },
    );

    const { tree: packages } = await resolveTree({ dependencies: { tool: "^1" } }, "tool", context);
    expect(JSON.stringify(packages)).not.toContain("127.0.0.1");
    const node = await fetch("node-any", publishNode(registry, "22.1.0"));
    const path = await fetch("tool", undefined, { packages, node });

    mkdirSync(scratch.path("links"));
    symlinkSync(`${physicalPath(store, path)}/bin/tool`, scratch.path("far"));
    symlinkSync("../far", scratch.path("links/tool"));
    const printed = await scratch.run(scratch.path("links/tool"), ["a b", ""], { env: { PATH: "" } });
    expect(JSON.parse(printed)).toEqual([
      "shared 2.0.0",
      "shared 1.0.0",
      "for-linux 1.0.0",
      "custom",
      "22.1.0",
      ["a b", ""],
    ]);

    const closure = await closureOf(store, [path]);
    expect(closure).toContain(node);
    const modules = `${physicalPath(
      store,
      closure.find((one) => one.endsWith("tool-1.2.3-modules")),
    )}/lib/node_modules`;
    expect(readdirSync(modules)).toEqual([".bin", "alias", "for-linux", "shared", "tool"]);
    expect(readdirSync(`${modules}/tool`)).not.toContain("link");
    expect(existsSync(scratch.path("ran"))).toBe(false);
    expect(context.emitted.filter(({ level }) => level === "warning")).toMatchObject([
      { text: expect.stringContaining("@scope/old") },
    ]);

    rmSync(scratch.home, { recursive: true });
    scratch.env.PATH = `${scratch.path("failing")}:${scratch.env.PATH}`;
    scratch.write("failing/npm", "#!/bin/sh\nexit 1\n", 0o755);
    expect(await fetch("tool", undefined, { packages, node })).toBe(path);
    if (!lacks("nix-store")) await scratch.nix(["nix-store", "--verify", "--check-contents"]);
  });

  it("links a native program directly, and accepts any hash algorithm", async () => {
    const { store, fetch } = await setUp();
    registry.publish({ name: "native", version: "1.0.0" }, { "out/native": "\x7fELF" });
    const integrity = integrityOf(registry.tarballOf("native", "1.0.0"), "sha256");
    const path = await fetch("native", { version: "1.0.0", integrity }, { programs: { fast: "out/native" } });
    expect(readlinkSync(`${physicalPath(store, path)}/bin/fast`)).toMatch(
      /^\.\.\/\.\.\/\w{32}-native-1\.0\.0-modules\/.*\/out\/native$/,
    );
  });

  it("is refused, with the true hash, when the pin is wrong", async () => {
    const { store, fetch } = await setUp();
    const { version, integrity } = shellTool("pinned");
    await expect(fetch("pinned", { version, integrity: integrityOf("other") })).rejects.toMatchObject({
      code: "hash-mismatch",
      details: { got: integrity },
    });
    expect(await store.index.allPaths()).toEqual([]);
  });

  it("is refused when the registry serves other bytes than it promises", async () => {
    const { fetch } = await setUp();
    const entry = shellTool("damaged", { served: Buffer.from("other") });
    await expect(fetch("damaged", entry)).rejects.toMatchObject({ code: "hash-mismatch" });
  });

  it("is refused when a tarball reaches outside its folder", async () => {
    const { fetch } = await setUp();
    const entry = registry.publish({ name: "escaping", version: "1.0.0" }, { "../../../outside": "" });
    await expect(fetch("escaping", entry)).rejects.toMatchObject({ code: "invalid-archive" });
  });
});

describe("resolving", () => {
  it.each([
    ["absent", "1", "package-not-found", /no such package/],
    ["known", "9", "package-not-found", /no such version/],
  ])("explains %s@%s", async (name, range, code, message) => {
    const { context } = await setUp();
    shellTool("known");
    await expect(resolveTree({ dependencies: { [name]: range } }, name, context)).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  });

  it("explains a registry that is down", async () => {
    const { scratch, context } = await setUp();
    const stopped = await startRegistry();
    await stopped.close();
    Object.assign(scratch.env, stopped.env);
    await expect(resolveTree({ dependencies: { any: "1" } }, "any", context)).rejects.toMatchObject({
      code: "network-error",
    });
  });
});
