import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { fetchNpmTree } from "../../src/npm/tree/add-to-store.ts";
import { openStore } from "../../src/store/open.ts";
import { physicalPath } from "../../src/store/store.ts";
import { publishNode, startRegistry } from "../support/npm-registry.js";
import { lacksNamespaces } from "../support/plain-user.js";
import { lacks, locate } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

let registry;
beforeAll(async () => void (registry = await startRegistry()));
afterAll(() => registry.close());

/** Publishes a package and gives its part of a lock. */
function publish(manifest, files) {
  const { name, os, cpu } = manifest;
  const entry = registry.publish({ version: "1.0.0", ...manifest }, files);
  return { [`node_modules/${name}`]: { ...entry, os, cpu } };
}

async function setUp(settings, npmrc = "") {
  const scratch = createScratch();
  scratch.write("home/.npmrc", npmrc);
  Object.assign(scratch.env, registry.env);
  const context = scratch.context(settings);
  const store = await openStore(undefined, context);
  onTestFinished(() => store.close());
  const { system } = context.settings;
  const tree = (name, packages, more) =>
    fetchNpmTree({ layout: 2, pname: name, package: name, packages, system, ...more }, store, context);
  const node = await tree("node-any", { "node_modules/node-any": publishNode(registry, "24.1.0") });
  /** Gives the `bin` folder. */
  const install = async (name, packages, more) =>
    join(physicalPath(store, await tree(name, packages, { node, ...more })), "bin");
  return { scratch, context, store, node, tree, install };
}

const script = (code) => `#!/usr/bin/env node\n${code}`;
const postinstall = { postinstall: "node install.js" };
const thisPlatform = { os: [process.platform], cpu: [process.arch] };

describe.skipIf(lacks("busybox"))("a placeholder", () => {
  const native = { content: readFileSync(locate("busybox") ?? "/dev/null"), mode: 0o644 };
  const withNative = (name, bin, files, natives) => ({
    ...publish({ name, bin, scripts: postinstall, optionalDependencies: { [`${name}-native`]: "1" } }, files),
    ...publish({ name: `${name}-native`, ...thisPlatform }, natives),
  });

  it("gives way to the native program of its name, under each name that it has", async () => {
    const { scratch, context, install } = await setUp();
    const placeholder = "echo the script did not run; exit 1\n";
    const packages = withNative(
      "multi",
      { echo: "bin/echo.exe", expr: "bin/expr.exe", shout: "shout" },
      { "bin/echo.exe": placeholder, "bin/expr.exe": placeholder, shout: 'exec "${0%/*}/echo" "$@" !' },
      { "other/helper": "\x7fELF", "deep/echo": native },
    );
    const bin = await install("multi", packages);
    const run = (program, ...args) => scratch.run(join(bin, program), args);
    expect([await run("echo", "a"), await run("expr", "1", "+", "2"), await run("shout", "a")]).toEqual([
      "a",
      "3",
      "a !",
    ]);
    expect(context.emitted.filter(({ level }) => level === "warning")).toEqual([]);
  });

  it("that is missing gives way to the only native program", async () => {
    const { scratch, install } = await setUp();
    const packages = withNative(
      "lone",
      { echo: "bin/lone" },
      {},
      { "lone-x64": native, "addon.node": "\x7fELF" },
    );
    expect(await scratch.run(join(await install("lone", packages), "echo"), ["a"])).toBe("a");
  });
});

describe("a program's own files", () => {
  const writer = () =>
    publish(
      { name: "writer", bin: "cli.js" },
      {
        "template/a.txt": "text",
        "cli.js": script(`const fs = require("fs");
          fs.cpSync(__dirname + "/template", process.argv[2], { recursive: true });
          fs.appendFileSync(__dirname + "/downloaded", "x");
          console.log(fs.readFileSync(__dirname + "/downloaded", "utf8"));`),
      },
    );

  it("are copied with a writable mode and can be added to, and the store stays as it is", async () => {
    const { scratch, store, install } = await setUp();
    const program = join(await install("writer", writer()), "writer");
    await Promise.all(["a", "b", "c"].map((name) => scratch.run(program, [name])));
    expect(await scratch.run(program, ["app"])).toBe("xxxx");
    for (const path of ["app", "app/a.txt"]) expect(statSync(scratch.path(path)).mode & 0o200).toBe(0o200);
    await scratch.firn(["store", "verify", "--all", "--no-trust"]);

    const copies = join(scratch.home, ".cache/firn/npm-copies");
    const made = readdirSync(copies);
    expect(readdirSync(join(copies, made[0]))).toEqual(["lib", "original"]);
    await scratch.firn(["store", "gc"]);
    await createScratch().firn(["store", "gc"], { env: { HOME: scratch.home } });
    expect(readdirSync(copies)).toEqual(made);
    await store.close();
    await scratch.firn(["store", "gc"]);
    expect(readdirSync(copies)).toEqual([]);
  });

  it("are read from the store where no copy can be made", async () => {
    const { scratch, install } = await setUp();
    const bin = await install(
      "where",
      publish({ name: "where", bin: "cli.js" }, { "cli.js": script("console.log(__dirname)") }),
    );
    const env = { XDG_CACHE_HOME: scratch.write("a-file", "") };
    expect(await scratch.run(join(bin, "where"), [], { env })).toContain(scratch.storeDirectory);
  });

  it("are started as npx starts them: by their name, and with the programs of dependencies on the PATH", async () => {
    const { scratch, install } = await setUp();
    const code =
      'console.log(require("path").basename(process.argv[1]), String(require("child_process").execSync("helper")))';
    const packages = {
      ...publish({ name: "caller", bin: { alias: "cli.js" } }, { "cli.js": script(code) }),
      ...publish({ name: "helper", bin: "run.sh" }, { "run.sh": "#!/bin/sh\nprintf helped" }),
    };
    expect(await scratch.run(join(await install("caller", packages), "alias"), [])).toBe("alias helped");
  });
});

describe("with the machine's npm as a package", () => {
  const npmFolder = dirname(dirname(realpathSync(locate("npm"))));
  let npmPackages;
  beforeAll(() => {
    const files = readdirSync(npmFolder, { recursive: true })
      .filter(
        (path) => !/^(docs|man)\/|\.(md|map|ts)$/.test(path) && statSync(join(npmFolder, path)).isFile(),
      )
      .filter((path) => path.length < 140)
      .map((path) => [path, { content: readFileSync(join(npmFolder, path)) }]);
    npmPackages = publish({ name: "npm" }, Object.fromEntries(files));
  });

  it("a global install goes to the home folder, with Firn's npm or with any npm on Firn's Node", async () => {
    const { scratch, store, node, install } = await setUp();
    const bin = await install("npm", npmPackages);
    expect(await scratch.run(join(bin, "npm"), ["prefix", "--global"])).toBe(join(scratch.home, ".local"));

    const modules = (await store.queryPathInfo(node)).references[0];
    const execPath = join(physicalPath(store, modules), "lib/node_modules/node-any/bin/node");
    const posing = scratch.write(
      "posing.cjs",
      `process.execPath = process.argv[0] = ${JSON.stringify(execPath)};`,
    );
    const hostNpm = () => scratch.run(process.execPath, ["-r", posing, locate("npm"), "prefix", "--global"]);
    expect(await hostNpm()).toBe(join(scratch.home, ".local"));
    scratch.write("home/.npmrc", "prefix=/elsewhere");
    expect(await hostNpm()).toBe("/elsewhere");
  });

  it.skipIf(lacksNamespaces())("only the allowed install script runs, and only in the sandbox", async () => {
    const { scratch, node, tree, install } = await setUp({ "sandbox-read-only-paths": [process.execPath] });
    const npm = await tree("npm", npmPackages, { node });
    const installer = `const fs = require("fs");
      const attempt = (path) => { try { fs.accessSync(path, fs.constants.W_OK); return "open"; } catch { return "shut"; } };
      const found = [${JSON.stringify(scratch.home)}, "/usr/bin"].map(attempt);
      fs.writeFileSync("made.js", "#!/usr/bin/env node\\nconsole.log('" + found + "', require('fs').existsSync(__dirname + '/../other/made.js'))");`;
    const packages = {
      ...publish({ name: "made", bin: "made.js", scripts: postinstall }, { "install.js": installer }),
      ...publish({ name: "other", scripts: postinstall }, { "install.js": installer }),
    };
    await expect(install("made", packages)).rejects.toMatchObject({
      code: "script-not-allowed",
      hint: expect.stringContaining("--allow-scripts made"),
    });
    const bin = await install("made", packages, { scripts: { packages: ["made"], npm } });
    expect(await scratch.run(join(bin, "made"), [])).toBe("shut,shut false");
  });
});

it("a program that fails for lack of a dependency's install script says so, and no other failure does", async () => {
  const { scratch, install } = await setUp();
  const code = 'if (process.argv[2]) try { require("addon"); } catch {}\nprocess.exit(1);';
  const packages = {
    ...publish({ name: "user", bin: "cli.js" }, { "cli.js": script(code) }),
    ...publish({ name: "addon" }, { "binding.gyp": "{}", "index.js": 'require("./build/addon.node")' }),
  };
  const program = join(await install("user", packages), "user");
  expect((await scratch.spawn(program, ["load"])).stderr).toContain("--allow-scripts addon");
  expect((await scratch.spawn(program, [])).stderr).toBe("");
});

describe("a tarball", () => {
  it("comes straight from the registry", async () => {
    const { install } = await setUp();
    registry.requests.length = 0;
    await install(
      "@scope/direct",
      publish({ name: "@scope/direct", bin: "cli.js" }, { "cli.js": script("") }),
      { pname: "direct" },
    );
    expect(registry.requests).toEqual(["@scope/direct/-/direct-1.0.0.tgz"]);
  });

  it("comes through npm from a registry that wants a token", async () => {
    const guarded = await startRegistry({ token: "secret" });
    onTestFinished(() => guarded.close());
    const npmrc = `@private:registry=${guarded.url}\n${guarded.url.replace("http:", "")}:_authToken=secret`;
    const { install } = await setUp({}, npmrc);
    const entry = guarded.publish(
      { name: "@private/tool", version: "1.0.0", bin: "cli.js" },
      { "cli.js": script("") },
    );
    const bin = await install("@private/tool", { "node_modules/@private/tool": entry }, { pname: "tool" });
    expect(existsSync(join(bin, "tool"))).toBe(true);
  });
});
