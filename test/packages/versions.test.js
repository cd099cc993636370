import { describe, expect, it } from "vitest";
import { installation } from "../support/npm-installation.js";
import { publishNode } from "../support/npm-registry.js";
import { createScratch } from "../support/scratch.js";

describe("NAME@VERSION of firnpkgs", () => {
  it("is any published version, within which an upgrade stays", async () => {
    const { scratch, publish, firn } = await installation();
    publish("prettier", "2.1.0", { bin: "cli.js" });
    publish("prettier", "3.0.0", { bin: "cli.js" });
    await firn("env", "install", "--profile", "./p", "prettier@^2");
    // Whichever Node runs Firn, and so npm.
    publish("prettier", "2.2.0", { bin: "cli.js", engines: { node: "24.1.0" } });
    publish("prettier", "3.1.0", { bin: "cli.js" });
    expect(await firn("run", "prettier@^2")).toBe("2.1.0 on 24.1.0");
    await firn("env", "upgrade", "--profile", "./p", "prettier@^2");
    expect(await scratch.run(scratch.path("p/bin/prettier"), [])).toBe("2.2.0 on 24.1.0");
  });

  it("is a pinned version where npm is out of reach", async () => {
    const { tryFirn } = await installation();
    const [pinned, other] = await Promise.all(
      ["node@22", "node@20"].map((name) => tryFirn("info", name, "--offline")),
    );
    expect(pinned).toMatchObject({
      stdout: expect.stringContaining("22.1.0"),
      stderr: expect.stringContaining("out of reach"),
    });
    expect(other.stderr).toContain("the network is off");
  });

  it("gives an old Node an npm that runs on it, under either name", async () => {
    const { registry, publish, firn, tryFirn } = await installation();
    publishNode(registry, "18.3.0");
    publish("npm", "10.0.0", { bin: { npm: "cli.js", npx: "cli.js" }, engines: { node: ">=18" } });
    publish("npm", "11.0.0", { bin: { npm: "cli.js", npx: "cli.js" }, engines: { node: ">=20" } });
    expect(await firn("shell", "node@18", "--command", "npx")).toBe("10.0.0 on 18.3.0");
    expect(await firn("run", "npm:node@18", "--", "-p", "process.env.PINNED_NODE")).toBe("18.3.0");
    expect((await tryFirn("run", "node@17")).stderr).toContain("node@17: the registry has no such version");
  });
});

describe("NAME@VERSION of nixpkgs", () => {
  const scratch = createScratch();
  const writeNixpkgs = (versions) =>
    scratch.write(
      "nixpkgs/flake.nix",
      `{ outputs = _: { legacyPackages.${scratch.context().settings.system} = builtins.mapAttrs (name: version:
           derivation { name = name + "-" + version; system = "builtin"; builder = "builtin:buildenv"; manifest = "/dev/null"; derivations = ""; }
         ) (builtins.fromJSON ''${JSON.stringify(versions)}'') // { postgresql_12 = throw "removed"; python3Packages = { }; }; }; }`,
    );
  const versions = {
    ...{
      postgresql: "17.2",
      postgresql_15: "15.9",
      postgresql_16: "16.4",
      postgresql_17: "17.2",
      postgresql_jit: "18.0",
    },
    ...{ python3: "3.13.1", python312: "3.12.8", python313: "3.13.1", python315: "3.15.0a2", jq: "1.7.1" },
    ...{ go: "1.26.4", go_1_25: "1.25.11", go365: "2.0" },
  };
  writeNixpkgs(versions);
  const nixpkgs = {
    from: { type: "indirect", id: "nixpkgs" },
    to: { type: "path", path: scratch.path("nixpkgs") },
  };
  scratch.write("etc/registry.json", JSON.stringify({ version: 2, flakes: [nixpkgs] }));

  it.each([
    ["postgresql@16", "postgresql_16-16.4"],
    ["nixpkgs#postgresql@^17^out", "postgresql_17-17.2"],
    ["python3@3.12", "python312-3.12.8"],
    ["python3@3", "python313-3.13.1"],
    ["jq@1.7", "jq-1.7.1"],
    ["go@1.25", "go_1_25-1.25.11"],
    ["go@latest", "go-1.26.4"],
  ])("%s is %s", async (text, name) => {
    expect(await scratch.firnJson(["info", text])).toMatchObject({ name });
  });

  it("lists the versions that there are if none fits", async () => {
    const { stderr } = await scratch.tryFirn(["run", "postgresql@12"]);
    expect(stderr).toContain(
      "nixpkgs has no version of 'postgresql' that fits '12'\nhint: it has '15.9', '16.4' and '17.2'",
    );
  });

  it("is a folder, if one has that very name", async () => {
    scratch.write("jq@1/flake.nix", `{ outputs = _: { packages.x.default = "mine"; }; }`);
    expect(await scratch.firn(["eval", "--raw", "--system", "x", "jq@1"])).toBe("mine");
  });

  it("upgrades to another attribute, but not out of the range", async () => {
    await scratch.firn(["env", "install", "python3@<3.15"]);
    writeNixpkgs({ ...versions, python314: "3.14.0", python315: "3.15.0" });
    await scratch.firn(["env", "upgrade", "--all"]);
    expect(await scratch.firn(["env", "list"])).toMatch(/3\.14\.0 +nixpkgs#python3@<3\.15/);
  });
});
