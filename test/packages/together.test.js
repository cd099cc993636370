import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { installation } from "../support/npm-installation.js";

/** With `inProfile`, which changes the profile ./p, and `run`, which starts a program of it. */
async function withProfile(options) {
  const installed = await installation(options);
  const { scratch, firn } = installed;
  return {
    ...installed,
    inProfile: (command, ...args) => firn("env", command, "--profile", "./p", ...args),
    run: (program, ...args) => scratch.run(scratch.path("p/bin", program), args),
  };
}

describe("the Node that is asked for", () => {
  it("runs the tools of a shell whose engines allow it, and brings npm unless another is there", async () => {
    const { publish, pin, tryFirn, firn } = await installation({ privateRoot: true });
    pin("tsx", "tsx", publish("tsx", "4.0.0", { bin: "cli.js" }), ">=18.0.0");
    publish("modern", "1.0.0", { bin: "cli.js", engines: { node: ">=24" } });
    publish("npm", "11.0.0", { bin: { npm: "cli.js" } });
    const script = "tsx; modern; npm; command -v node";
    const { stdout, stderr } = await tryFirn(
      "shell",
      "tsx",
      "npm:modern",
      "node_22",
      "-c",
      "sh",
      "-c",
      script,
    );
    // No namespace is needed, so Node is at its place on the host.
    expect(stdout).toMatch(/^4.0.0 on 22.1.0\n1.0.0 on 24.1.0\n12.0.0 on 22.1.0\n.*\/root\/nix\/store\//);
    expect(stderr).toContain("modern needs Node >=24.0.0, so it runs on 24.1.0 and not on 22.1.0");
    expect(stderr).toMatch(/downloading tsx@4.0.0[^]*to install: modern-1.0.0, node-22.1.0, tsx-4.0.0\n$/);
    expect(await firn("shell", "node_22", "npm@11", "--command", "npm")).toBe("11.0.0 on 22.1.0");
    expect(await firn("run", "tsx")).toBe("4.0.0 on 24.1.0");
  });

  it("is followed by a profile's tools as it comes and goes, with no new download of them", async () => {
    const { scratch, registry, publish, inProfile, run } = await withProfile();
    publish("greet", "1.0.0");
    await inProfile("install", "npm:greet");
    rmSync(join(scratch.home, ".npm"), { recursive: true });
    registry.requests.length = 0;

    await inProfile("install", "node_22");
    expect([await run("greet"), await run("npx")]).toEqual(["1.0.0 on 22.1.0", "12.0.0 on 22.1.0"]);
    await inProfile("install", "npm");
    await inProfile("remove", "node");
    expect([await run("greet"), await run("npm")]).toEqual(["1.0.0 on 24.1.0", "12.0.0 on 24.1.0"]);
    expect(registry.requests.filter((path) => path.startsWith("greet"))).toEqual([]);
  });

  it("can be removed where its tools cannot go back to their own", async () => {
    const { scratch, registry, publish, inProfile, run } = await withProfile();
    publish("greet", "1.0.0");
    await inProfile("install", "npm:greet", "node_22");
    expect(registry.requests).not.toContain("node-any/-/node-any-24.1.0.tgz");
    await inProfile("remove", "node", "--offline");
    expect([await run("greet"), existsSync(scratch.path("p/bin/node"))]).toEqual(["1.0.0 on 22.1.0", false]);
  });

  it("runs the tools of a dev shell too", async () => {
    const { scratch, publish, pin, firn } = await installation();
    pin("tsx", "tsx", publish("tsx", "4.0.0", { bin: "cli.js" }), ">=20.19.0 <21.0.0-0||>=22.1.0");
    pin("vite", "vite", publish("vite", "8.0.0", { bin: "cli.js" }), "<=20.0.0||>22.1.0");
    const { system } = scratch.context().settings;
    scratch.write(
      "shell/flake.nix",
      `{ inputs.firnpkgs.url = "firnpkgs";
         outputs = { firnpkgs, ... }: with firnpkgs.packages.${system}; {
           packages.${system}.default = firnpkgs.lib.${system}.mkShell { packages = [ node_22 tsx vite npm ]; };
         }; }`,
    );
    await firn("build", "./shell");
    const printed = await firn("develop", "./shell", "-c", "sh", "-c", "tsx; vite; npm");
    expect(printed).toBe("4.0.0 on 22.1.0\n8.0.0 on 24.1.0\n12.0.0 on 22.1.0");
  });
});

describe("a peer dependency", () => {
  it("is the version that was asked for, if that is allowed", async () => {
    const { registry, publish, firn, tryFirn } = await installation();
    for (const version of ["4.0.0", "5.0.0", "6.0.0"]) publish("compiler", version);
    registry.publish(
      { name: "runner", version: "1.0.0", bin: "cli.js", peerDependencies: { compiler: ">=5" } },
      { "cli.js": '#!/usr/bin/env node\nconsole.log(require("compiler/package.json").version)' },
    );
    const shell = (compiler) => ["shell", "npm:runner", `npm:compiler@${compiler}`, "--command", "runner"];
    expect(await firn(...shell(5))).toBe("5.0.0");
    registry.requests.length = 0;
    expect([await firn(...shell(5)), registry.requests]).toEqual(["5.0.0", []]);
    expect(await tryFirn(...shell(4))).toMatchObject({
      stdout: "6.0.0\n",
      stderr: expect.stringContaining("runner needs compiler >=5, so it does not use compiler 4.0.0"),
    });
  });
});

describe("a plug-in", () => {
  it("may have a program, and be for the library that its host is the command of", async () => {
    const { registry, publish, firn } = await installation();
    const peerDependencies = { styles: "1" };
    registry.publish({ name: "styles", version: "1.0.0" });
    publish("prefixer", "1.0.0", { main: "cli.js", peerDependencies });
    registry.publish(
      { name: "styles-cli", version: "1.0.0", bin: "cli.js", peerDependencies },
      {
        "cli.js":
          '#!/usr/bin/env node\nrequire("child_process").execSync("node -r prefixer -e 0", { stdio: "inherit" })',
      },
    );
    expect(await firn("shell", "npm:styles-cli", "npm:prefixer", "--command", "styles-cli")).toBe(
      "1.0.0 on 24.1.0",
    );
  });

  it("is found by its host and the project's configuration, until it is removed", async () => {
    const { scratch, registry, inProfile, run, tryFirn } = await withProfile();
    const host = `#!/usr/bin/env node
      const load = (name) => import(require("url").pathToFileURL(name)).then((found) => found.default, (error) => error.code);
      Promise.all(process.argv.slice(2).map(load)).then((all) => console.log(all.join(" ")));`;
    registry.publish({ name: "lint", version: "1.0.0", bin: "cli.js" }, { "cli.js": host });
    const library = (name, more) =>
      registry.publish({ name, version: "1.0.0", ...more }, { "index.js": `module.exports = "${name}"` });
    library("rules", { peerDependencies: { lint: "1" } });
    library("globals");
    library("unrelated");
    scratch.write("config.mjs", 'export { default } from "rules";');
    scratch.write("config.cjs", 'module.exports = require("globals");');

    await inProfile("install", "npm:lint", "npm:globals");
    await inProfile("install", "npm:rules", "npm:globals");
    expect(await run("lint", "config.mjs", "config.cjs", "rules")).toBe("rules globals rules");
    expect((await tryFirn("env", "install", "--profile", "./p", "npm:unrelated")).stderr).toContain(
      "has no program",
    );

    scratch.write("node_modules/globals/index.js", 'module.exports = "own"');
    await inProfile("remove", "rules");
    expect(await run("lint", "config.mjs", "config.cjs")).toBe("ERR_MODULE_NOT_FOUND own");
  });
});

describe("an allowed install script", () => {
  it("is recorded, runs again after an upgrade, and is in the export", async () => {
    const { registry, pin, inProfile, run, tryFirn } = await withProfile({ config: "sandbox = false" });
    const rebuild = '#!/bin/sh\nshift 5; cd "node_modules/$1"; exec node install.js';
    pin(
      "npm",
      "npm",
      registry.publish({ name: "npm", version: "12.0.0", bin: "npm" }, { npm: rebuild }),
      "*",
    );
    const publish = (version) =>
      registry.publish(
        { name: "made", version, bin: "made.sh", scripts: { install: "node install.js" } },
        {
          "install.js": `require("fs").writeFileSync("made.sh", "#!/bin/sh\\necho ${version}", { mode: 0o755 })`,
        },
      );
    publish("1.0.0");
    expect((await tryFirn("run", "npm:made")).stderr).toMatch(
      /needs its install script.*\nhint: .*--allow-scripts made/,
    );
    await inProfile("install", "npm:made", "--allow-scripts", "made,absent");
    publish("1.1.0");
    await inProfile("upgrade", "--all");
    expect(await run("made")).toBe("1.1.0");
    expect(JSON.parse(await inProfile("export")).packages.made.npm.lock.allowScripts).toEqual(["made"]);
  });
});
