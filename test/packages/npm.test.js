import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { parseNpmRequest } from "../../src/npm/name-and-range.ts";
import { bundledPath } from "../../src/system/installation.ts";
import { installation } from "../support/npm-installation.js";
import { startRegistry } from "../support/npm-registry.js";
import { lacksNamespaces, plainUser } from "../support/plain-user.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";
import { startDaemonForOthers } from "../support/servers.js";

describe("npm: installables", () => {
  it.each([
    ["npm:a", { name: "a", range: "latest" }],
    ["npm:@s/a@>=1 <2 || ^3", { name: "@s/a", range: ">=1 <2 || ^3" }],
  ])("reads %s", (text, request) => expect(parseNpmRequest(text)).toEqual(request));

  it.each(["npm:", "npm:--help", "npm:../a", "npm:a@file:b", "npm:a@user/repo", "npm:a@.", "npm:a@b.tgz"])(
    "refuses %s",
    (text) => {
      expect(() => parseNpmRequest(text)).toThrow(expect.objectContaining({ code: "invalid-installable" }));
    },
  );

  it("install, upgrade within their range, and are reproduced from an export", async () => {
    const { scratch, registry, publish, firn } = await installation({ privateRoot: true });
    const greet = (profile) => scratch.run(scratch.path(profile, "bin/greet"), [], { env: { PATH: "" } });
    publish("@scope/greet", "1.0.0", { engines: { node: "<24" } });
    await firn("env", "install", "--profile", "./one", "npm:@scope/greet@^1");
    expect(await greet("one")).toBe("1.0.0 on 22.1.0");
    scratch.write("exported.json", await firn("env", "export", "--profile", "./one"));

    publish("@scope/greet", "1.1.0");
    publish("@scope/greet", "2.0.0");
    registry.requests.length = 0;
    expect(await firn("run", "npm:@scope/greet@^1")).toBe("1.0.0 on 22.1.0");
    expect(registry.requests).toEqual([]);

    await firn("env", "upgrade", "--profile", "./one", "--all");
    await firn("env", "delete-generations", "--profile", "./one", "old");
    await firn("store", "gc");
    expect(readdirSync(scratch.path("root/nix/store")).join()).not.toContain("greet-1.0.0");
    rmSync(join(scratch.home, ".npm"), { recursive: true });
    await firn("env", "apply", "--profile", "./two", "exported.json");
    expect([await greet("one"), await greet("two")]).toEqual(["1.1.0 on 24.1.0", "1.0.0 on 22.1.0"]);
  });

  it.skipIf(process.getuid() !== 0 || lacks("nix-daemon") || lacksNamespaces())(
    "install beside firnpkgs through a daemon that does not trust the user",
    async () => {
      const { scratch, publish } = await installation();
      publish("greet", "1.0.0");
      const user = plainUser(scratch);
      await startDaemonForOthers(scratch);
      const firn = (...args) => user.run([user.firn[0], scratch.path("firn/bin/firn.js"), ...args]);
      await firn("env", "install", "--profile", "./one", "npm:greet", "node_22");
      await firn("store", "gc");
      expect(await user.run([scratch.path("one/bin/greet")])).toBe("1.0.0 on 22.1.0");
      expect(await user.run([scratch.path("one/bin/node"), "-p", "process.env.PINNED_NODE"])).toBe("22.1.0");
    },
  );

  it("are described, or refused for lack of a program or a fitting Node, before any download", async () => {
    const { registry, publish, firn } = await installation();
    publish("library", "1.0.0", { bin: undefined });
    publish("ancient", "1.0.0", { engines: { node: "^12" } });
    await expect(firn("env", "install", "npm:library")).rejects.toThrow("library@1.0.0 has no program");
    await expect(firn("env", "install", "npm:ancient")).rejects.toThrow(
      "needs Node >=12.0.0 <13.0.0-0, and npm has no such Node",
    );
    publish("described", "1.0.0", { description: "Says hello", license: "ISC" });
    expect(JSON.parse(await firn("info", "npm:described", "--json"))).toMatchObject({
      description: "Says hello",
      licenses: ["ISC"],
    });
    expect(registry.requests.filter((path) => path.endsWith(".tgz"))).toEqual([]);
  });
});

describe("firnpkgs", () => {
  it("describes every tool, for every system, with no download", async () => {
    const { registry, scratch } = await installation();
    const describeAll =
      "builtins.mapAttrs (_: builtins.mapAttrs (_: tool: tool.meta // { inherit (tool) name; }))";
    const systems = await scratch.firnJson(["eval", "firnpkgs#.packages", "--apply", describeAll]);
    expect(Object.keys(systems)).toHaveLength(4);
    for (const tools of Object.values(systems)) {
      expect(Object.keys(tools).length).toBeGreaterThan(15);
      for (const tool of Object.values(tools))
        expect(Object.keys(tool)).toEqual([
          "description",
          "homepage",
          "license",
          "mainProgram",
          "name",
          "position",
        ]);
    }
    expect(Object.values(await scratch.firnJson(["search", "esbuild"])).map(({ pname }) => pname)).toEqual([
      "esbuild",
      "esbuild",
    ]);
    expect(await scratch.firnJson(["info", "prettier"])).toMatchObject({
      licenses: ["MIT"],
      position: bundledPath("pkgs/tools/prettier.nix:3"),
    });
    expect(registry.requests).toEqual([]);
    for (const file of readdirSync(bundledPath("pkgs/tools")).filter((name) => name.endsWith(".json")))
      expect(readFileSync(bundledPath("pkgs/tools", file), "utf8")).not.toContain("://");
  });

  it("lets a flake define a tool, and put it in a dev shell that needs no namespace", async () => {
    const { scratch, publish, firn } = await installation({ privateRoot: true });
    const { integrity } = publish("greet", "3.0.0");
    const { system } = scratch.context().settings;
    scratch.write(
      "project/flake.nix",
      `{
        inputs.firnpkgs.url = "firnpkgs";
        outputs = { firnpkgs, ... }: with firnpkgs.lib.${system}; with firnpkgs.packages.${system}; {
          devShells.${system}.default = mkShell {
            packages = [ node (npmPackage { pname = "greet"; version = "3.0.0"; hash = "${integrity}"; node = node_22; }) ];
            env.GIVEN = "given";
            shellHook = "echo hook";
          };
        };
      }`,
    );
    const commands = 'greet; node -p process.env.PINNED_NODE; echo "$GIVEN"';
    const expected = "hook\n3.0.0 on 22.1.0\n24.1.0\ngiven";
    expect(await firn("develop", "./project", "-c", "sh", "-c", commands)).toBe(expected);
    expect(
      await scratch.run("bash", [], { input: `${await firn("print-dev-env", "./project")}\n${commands}` }),
    ).toBe(expected);
  });
});

describe("finding a program on npm", () => {
  it("points an unknown name to it before nixpkgs is downloaded, and asks only once", async () => {
    const { scratch, registry, publish, tryFirn } = await installation();
    publish("cowsay", "1.0.0");
    publish("library", "1.0.0", { bin: undefined });
    expect((await tryFirn("run", "library")).stderr).not.toContain("npm:library");

    const nixpkgs = {
      from: { type: "indirect", id: "nixpkgs" },
      to: { type: "tarball", url: `${registry.url}nixpkgs.tar` },
    };
    scratch.write("etc/registry.json", JSON.stringify({ version: 2, flakes: [nixpkgs] }));
    registry.requests.length = 0;
    const { stderr } = await tryFirn("run", "cowsay@1");
    expect(stderr).toMatch(
      /may have to be downloaded\nhint: .*'npm:cowsay@1'[^]*error: [^]*hint: .*'npm:cowsay@1'/,
    );
    await tryFirn("env", "install", "cowsay");
    expect(registry.requests).toEqual(["cowsay", "nixpkgs.tar", "nixpkgs.tar"]);
  });

  it("searches the user's registry, or says that it has no search", async () => {
    const scratch = createScratch();
    const [searching, plain] = [await startRegistry({ search: true }), await startRegistry()];
    onTestFinished(() => Promise.all([searching.close(), plain.close()]));
    for (const name of ["cowsay", "cowthink", "horse"])
      searching.publish({ name, version: "1.0.0", description: `\x1b[2JA ${name}` });
    const search = (registry, ...words) =>
      scratch.tryFirn(["search", "--npm", ...words], { env: registry.env });
    const [text, json, none, refused] = await Promise.all([
      search(searching, "cow", "--limit", "1"),
      search(searching, "cow", "--json", "--exclude", "say$"),
      search(searching, "zebra"),
      search(plain, "cow"),
    ]);
    expect(text.stdout).toMatch(/^\* npm:cowsay \(1.0.0\) +firn env install npm:cowsay\n.*A cowsay\n$/);
    expect(text.stdout).not.toContain("\x1b");
    expect(JSON.parse(json.stdout)).toEqual({
      "npm:cowthink": {
        pname: "cowthink",
        version: "1.0.0",
        description: expect.stringContaining("A cowthink"),
      },
    });
    expect(none.stderr).toContain("no package of your npm registry matches 'zebra'");
    expect(refused).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("your npm registry has no search"),
    });
  });
});
