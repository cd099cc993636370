import { existsSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { openStore } from "../../src/store/open.ts";
import { withMake } from "../support/derivations.js";
import { publishNode, startRegistry } from "../support/npm-registry.js";
import { addPackage } from "../support/packages.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

/** Nix source for a set of packages, each with a file `bin/NAME` that holds its version. `false` fails to build. */
function packagesOf(versions) {
  const bindings = Object.entries(versions).map(([name, version]) => {
    const script = version
      ? `\${busybox} mkdir -p $out/bin; printf %s ${version} > $out/bin/${name}`
      : "exit 1";
    return `${name} = make "${name}-${version || 0}" "${script}" { };`;
  });
  return `${withMake()} { ${bindings.join(" ")} }`;
}

function writeFlake(scratch, versions) {
  const outputs = `packages.\${builtins.currentSystem} = ${packagesOf(versions)};`;
  scratch.write("flake/flake.nix", `{ outputs = _: { ${outputs} }; }`);
  return scratch.path("flake");
}

const profileOf = (scratch) => scratch.path("home/.local/state/firn/profile");
const versionIn = (scratch, name) => readFileSync(`${profileOf(scratch)}/bin/${name}`, "utf8");
const changed = ({ changes }) => changes.map(({ name, before, after }) => `${name} ${before} ${after}`);

describe.skipIf(lacks("busybox"))("firn env", () => {
  test("names the two members of a set that are rivals for one name", async () => {
    const scratch = createScratch();
    scratch.write(
      "default.nix",
      `{ old = (${packagesOf({ a: "1" })}).a; new = (${packagesOf({ a: "2" })}).a; }`,
    );
    const { stderr } = await scratch.tryFirn(["env", "install", "--file", "."]);
    expect(stderr).toContain("'new' and 'old' are both named 'a'");
  });

  test("installs all or nothing, upgrades, holds, and goes back", async () => {
    const scratch = createScratch();
    const flake = writeFlake(scratch, { a: "1", b: "1", c: "1", broken: false });
    const install = (...names) =>
      scratch.tryFirn(["env", "install", "--impure", ...names.map((name) => `${flake}#${name}`)]);
    expect((await install("a", "broken")).status).toBe(100);
    expect(existsSync(profileOf(scratch))).toBe(false);
    expect(await install("a", "b", "c")).toMatchObject({
      stdout: "a: ∅ → 1\nb: ∅ → 1\nc: ∅ → 1\nnow at generation 1\n",
      stderr: expect.stringContaining("firn env activate bash"),
    });

    await scratch.firn(["env", "pin", "b"]);
    writeFlake(scratch, { a: "2", b: "2", c: false });
    const upgrade = ["profile", "upgrade", "--all", "--impure"];
    expect(changed(await scratch.firnJson([...upgrade, "--dry-run"]))).toEqual(["a 1 2", "c 1 0"]);
    expect((await scratch.tryFirn(upgrade)).status).toBe(100);
    expect(versionIn(scratch, "a")).toBe("1");
    const partly = await scratch.tryFirn([...upgrade, "--keep-going", "--json"]);
    expect([partly.status, JSON.parse(partly.stdout)]).toMatchObject([
      1,
      { generation: 3, failures: [{ name: "c" }] },
    ]);
    expect(["a", "b", "c"].map((name) => versionIn(scratch, name))).toEqual(["2", "1", "1"]);

    expect(await scratch.firn(["env", "history"])).toMatch(
      /^Generation 3 \(.*current\)\n {2}\$ firn profile upgrade .*\n {2}a: 1 → 2\n\nGeneration 2/,
    );
    expect(await scratch.firn(["env", "list"])).toMatch(/^b +1 +path:.*#b \(pinned\)$/m);
    await scratch.firn(["env", "rollback"]);
    await scratch.firn(["store", "gc", "--delete-old"]);
    expect(versionIn(scratch, "a")).toBe("1");
    expect(await scratch.firnJson(["env", "generations"])).toMatchObject([{ generation: 2, current: true }]);
  });

  test("follows a file with the arguments that it was installed with", async () => {
    const scratch = createScratch();
    const write = (major) =>
      scratch.write("set.nix", `{ minor ? "0" }: ${packagesOf({ a: `${major}.\${minor}` })}`);
    write(1);
    await scratch.firn(["env", "add", "-f", "set.nix", "--argstr", "minor", "7", "a"]);
    write(2);
    expect(changed(await scratch.firnJson(["env", "upgrade", "a"], { cwd: scratch.home }))).toEqual([
      "a 1.7 2.7",
    ]);
  });

  test("makes another machine's profile equal to an export, or leaves it alone", async () => {
    const [here, there] = [createScratch(), createScratch()];
    const flake = writeFlake(here, { a: "1", b: "1", extra: "1" });
    await here.firn(["env", "install", "--impure", "--priority", "3", `${flake}#a`, `${flake}#b`]);
    symlinkSync(here.write("dotfiles/tools.json", ""), here.path("link"));
    await here.firn(["env", "export", "link"]);
    await there.firn(["env", "install", "--impure", `${flake}#extra`]);
    const apply = ["env", "apply", "--impure", here.path("dotfiles/tools.json")];
    expect(changed(await there.firnJson(apply))).toEqual(["a null 1", "b null 1", "extra 1 null"]);
    expect((await there.firnJson(["env", "list"])).elements.a).toMatchObject({
      priority: 3,
      storePaths: [expect.stringContaining(there.storeDirectory)],
    });

    rmSync(flake, { recursive: true });
    const third = createScratch();
    expect(await third.tryFirn(apply)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("cannot restore 'a'"),
    });
    expect(existsSync(profileOf(third))).toBe(false);
  });

  test.skipIf(lacks("npm"))(
    "restores an npm package from its lock alone, and exports the same lock",
    async () => {
      const [scratch, registry] = [createScratch(), await startRegistry()];
      onTestFinished(() => registry.close());
      Object.assign(scratch.env, registry.env);
      const publish = (version) =>
        registry.publish(
          { name: "tool", version, bin: "cli.js" },
          { "cli.js": `#!/usr/bin/env node\nconsole.log("${version}")` },
        );
      const lock = {
        package: "tool",
        packages: { "node_modules/tool": publish("1.0.0") },
        node: { "node_modules/node-any": publishNode(registry, "22.0.0") },
      };
      publish("1.1.0");
      const tool = {
        version: "1.0.0",
        storePaths: [`/nix/store/${"a".repeat(32)}-tool-1.0.0`],
        npm: { spec: "tool@^1", lock },
      };
      const exported = { format: "firn-profile", version: 1, system: "another-system", packages: { tool } };
      await scratch.firn(["env", "apply", "-"], { input: JSON.stringify(exported) });
      expect(await scratch.run(`${profileOf(scratch)}/bin/tool`, [])).toBe("1.0.0");
      expect((await scratch.firnJson(["env", "export"])).packages.tool.npm).toEqual(tool.npm);
    },
  );

  test("keeps all of ten parallel installs", async () => {
    const scratch = createScratch();
    const names = [..."abcdefghij"];
    const paths = [];
    const store = await openStore(undefined, scratch.context());
    for (const name of names)
      paths.push(await addPackage(scratch, store, `${name}-1`, { [`bin/${name}`]: name }));
    await store.close();
    await Promise.all(paths.map((path) => scratch.firn(["env", "install", path])));
    expect(Object.keys((await scratch.firnJson(["env", "list"])).elements)).toEqual(names);
  });

  test.skipIf(lacks("nix"))("opens and upgrades a profile that Nix made", async () => {
    const scratch = createScratch();
    const flake = writeFlake(scratch, { a: "1" });
    const flags = ["--profile", scratch.path("profile"), "--impure"];
    await scratch.nix(["nix", "profile", "install", ...flags, `${flake}#a`]);
    writeFlake(scratch, { a: "2" });
    expect(changed(await scratch.firnJson(["env", "upgrade", ...flags, "a"]))).toEqual(["a 1 2"]);
  });

  test.skipIf(lacks("nix"))("makes generations in a private root that Nix's collector keeps", async () => {
    const scratch = createScratch({ privateRoot: true });
    await scratch.firn(["env", "install", "--impure", `${writeFlake(scratch, { a: "1" })}#a`]);
    await scratch.nix(["nix-store", "--gc"]);
    await scratch.nix(["nix-store", "--verify", "--check-contents"]);
    expect(versionIn(scratch, "a")).toBe("1");
  });
});
