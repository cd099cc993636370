// A lock gives the same store paths under every later Firn. No path in this file may ever change.
import { cpSync } from "node:fs";
import { describe, expect, it, onTestFinished } from "vitest";
import { editionFile, editionObject, readFiles } from "../../src/fetch/firnpkgs.ts";
import { printHash } from "../../src/formats/hash.ts";
import { StoreDirectory } from "../../src/formats/store-directory.ts";
import { withSources } from "../../src/packages/profile-changes/reopen-sources.ts";
import { Workspace } from "../../src/packages/workspace.ts";
import { openStore } from "../../src/store/open.ts";
import { bundledPath } from "../../src/system/installation.ts";
import { installation } from "../support/npm-installation.js";
import { startRegistry } from "../support/npm-registry.js";
import { lacksNamespaces } from "../support/plain-user.js";
import { createScratch } from "../support/scratch.js";

const system = "x86_64-linux";
const firstEdition = "sha256-7Y7nZvk66snRqlZ58IfslzLPRkEvapws00wG7syhq04=";

/** Packages with one of everything that a layout treats specially. */
async function setUp() {
  const scratch = createScratch({ privateRoot: true, config: `system = ${system}` });
  const registry = await startRegistry();
  onTestFinished(() => registry.close());
  Object.assign(scratch.env, registry.env);
  const publish = (manifest, files, more) => ({
    [`node_modules/${manifest.name}`]: {
      ...registry.publish({ version: "1.0.0", ...manifest }, files),
      ...more,
    },
  });
  const idle = "#!/bin/sh\n";
  const node = publish({ name: "node-any", bin: { node: "bin/node" } }, { "bin/node": "\x7fELF" });
  const npm = publish({ name: "npm", bin: { npm: "bin/npm", npx: "bin/npm" } }, { "bin/npm": idle });
  const files = {
    "a.js": "#!/usr/bin/env -S node --title=a",
    "b.js": "",
    "c.sh": idle,
    d: "\x7fELF",
    e: "text",
    f: "more",
  };
  const bin = Object.fromEntries(Object.keys(files).map((file) => [file[0], file]));
  const scripts = { install: "true" };
  const packages = {
    ...publish({ name: "tool", bin, scripts, optionalDependencies: { "@tool/linux": "1" } }, files),
    ...publish(
      { name: "@tool/linux" },
      { "bin/e": "\x7fELF" },
      { os: ["linux"], cpu: ["x64"], optional: true },
    ),
    ...publish({ name: "addon", bin: "cli.js", scripts }, { "cli.js": "" }),
  };
  const shellNode = publish({ name: "node-shell", bin: { node: "bin/node" } }, { "bin/node": idle });

  /** Applies an export from another platform, whose paths are of no use. Gives the new ones by name. */
  async function apply(locks) {
    const elements = Object.entries(locks).map(([name, lock]) => [
      name,
      { storePaths: [], version: "1.0.0", active: false, npm: { spec: lock.package, lock } },
    ]);
    const exported = {
      format: "firn-profile",
      version: 1,
      system: "other",
      packages: Object.fromEntries(elements),
    };
    await scratch.firn(["env", "apply", scratch.write("exported.json", JSON.stringify(exported))]);
    const { packages: applied } = JSON.parse(await scratch.firn(["env", "export"]));
    return Object.fromEntries(
      Object.entries(applied).map(([name, { storePaths }]) => [name, storePaths.join()]),
    );
  }
  return { tool: { package: "tool", packages, node }, npm, shellNode, apply };
}

describe("a lock of an npm package", () => {
  it("with no layout gives the path that the first release gave it", async () => {
    const { tool, apply } = await setUp();
    expect(await apply({ tool })).toEqual({ tool: "/nix/store/z8jp2jzq77al5mkxr4nb2fa57zwwr4pc-tool-1.0.0" });
  });

  it.skipIf(lacksNamespaces())("of layout 2 gives the paths that it always has", async () => {
    const { tool: first, npm, shellNode, apply } = await setUp();
    const tool = { ...first, layout: 2 };
    const paths = await apply({
      tool,
      node: { layout: 2, package: "node", packages: tool.node, npm },
      host: { ...tool, together: { plugIns: ["addon"] } },
      library: { layout: 2, package: "addon", packages: tool.packages, hosts: ["tool"] },
      scripted: { ...tool, node: shellNode, npm, allowScripts: ["addon"] },
    });
    expect(paths).toEqual({
      tool: "/nix/store/g6r49a1mhysvkb8hxv4vblcxcccirj9l-tool-1.0.0",
      node: "/nix/store/rqqvnhaxbw7bw5ig5f0xyj7vd8w7gp68-node-1.0.0",
      host: "/nix/store/q076vmhgyaa8hks7q071svr6rj99als3-tool-1.0.0",
      library: "/nix/store/xl1al7k6hh78gna983wi2dsnfws9a1r3-addon-1.0.0",
      scripted: "/nix/store/xypr44sybk16xn170xcv08kk9chwfgq0-tool-1.0.0",
    });
  });

  it("of a later layout is refused", async () => {
    const { tool, apply } = await setUp();
    await expect(apply({ tool: { ...tool, layout: 99 } })).rejects.toThrow("a newer Firn locked it");
  });
});

describe("firnpkgs", () => {
  it("is kept as it is now, and as it was first released: if this fails, run 'npm run keep-firnpkgs'", () => {
    const hashOf = (files) => printHash(editionObject(files, new StoreDirectory()).info.narHash);
    const kept = Object.entries(readFiles(bundledPath("share/firnpkgs")));
    const hashes = kept.map(([, text]) => hashOf(JSON.parse(text)));
    expect(hashes.map(editionFile)).toEqual(kept.map(([name]) => bundledPath("share/firnpkgs", name)));
    expect(hashes).toEqual(expect.arrayContaining([firstEdition, hashOf(readFiles(bundledPath("pkgs")))]));
  });

  it("is the first release's in a lock file or an export that it wrote", async () => {
    const scratch = createScratch();
    scratch.write(
      "app/flake.nix",
      `{ inputs.firnpkgs.url = "firnpkgs"; outputs = { firnpkgs, ... }: firnpkgs.packages.${system}; }`,
    );
    const original = { id: "firnpkgs", type: "indirect" };
    const firnpkgs = { locked: { ...original, narHash: firstEdition }, original };
    const lock = JSON.stringify({
      nodes: { firnpkgs, root: { inputs: { firnpkgs: "firnpkgs" } } },
      root: "root",
      version: 7,
    });
    scratch.write("app/flake.lock", lock);
    expect(await scratch.firn(["eval", "--raw", "./app#sass.version"])).toBe("2.1.0");
    expect(scratch.read("app/flake.lock")).toBe(lock);

    const context = scratch.context();
    const store = await openStore(undefined, context);
    onTestFinished(() => store.close());
    const url = "flake:firnpkgs";
    const source = { kind: "flake", originalUrl: url, url, attrPath: `packages.${system}.sass` };
    const { allowed } = await withSources(new Workspace({ store, context }), "locked", (sources) =>
      sources.versions(source),
    );
    expect(allowed).toBe("2.1.0");
  });

  it("gives the same paths from a lock file and an export after its pins have moved, on an empty store", async () => {
    const { scratch, publish, pin, firn, tryFirn } = await installation({ privateRoot: true });
    pin("prettier", "prettier", publish("prettier", "1.0.0", { bin: "cli.js" }), "*");
    scratch.write(
      "app/flake.nix",
      `{ inputs.firnpkgs.url = "firnpkgs"; outputs = { firnpkgs, ... }: { inherit (firnpkgs) packages; }; }`,
    );
    const path = await firn("eval", "--raw", "./app#prettier");
    await firn("env", "install", "--profile", "./one", "prettier");
    const exported = scratch.write("exported.json", await firn("env", "export", "--profile", "./one"));
    const lock = scratch.read("app/flake.lock");

    cpSync(bundledPath("pkgs"), scratch.path("firn/pkgs"), { recursive: true });
    scratch.env.NIX_REMOTE = scratch.path("empty");
    expect(await firn("eval", "--raw", "./app#prettier")).toBe(path);
    expect(scratch.read("app/flake.lock")).toBe(lock);
    await firn("env", "apply", "--profile", "./two", exported);
    expect(
      JSON.parse(await firn("env", "export", "--profile", "./two")).packages.prettier.storePaths,
    ).toEqual([path]);

    scratch.env.NIX_REMOTE = scratch.path("another");
    scratch.write("app/flake.lock", lock.replace("1.0.0", "1.0.1"));
    expect((await tryFirn("eval", "./app#prettier")).stderr).toContain("does not give the firnpkgs");
    scratch.write("app/flake.lock", lock.replace('"tools/prettier', '"../prettier'));
    expect((await tryFirn("eval", "./app#prettier")).stderr).toContain("is malformed");
  });
});
