// File, lock and tools change together, whatever else happens meanwhile.
import { readdirSync, realpathSync } from "node:fs";
import { expect, test } from "vitest";
import { createNixpkgs, createUser } from "./support.js";

const nixpkgs = createNixpkgs();

/** Options under which Firn runs `action` just before it renames a file to a name that ends in `name`. */
function before(scratch, name, action) {
  const code = `
    const fs = require("node:fs"), { renameSync } = fs;
    let done = false;
    fs.renameSync = (from, to) => {
      if (!done && String(to).endsWith(${JSON.stringify(name)})) { done = true; ${action} }
      renameSync(from, to);
    };`;
  return { env: { NODE_OPTIONS: `--require ${scratch.write("fault.cjs", code)}` } };
}

const kill = 'process.kill(process.pid, "SIGKILL")';
const fillDisk = 'throw Object.assign(new Error("full"), { code: "ENOSPC" })';

test("a kill or a full disk at any step leaves the project wholly old or wholly new", async () => {
  const { scratch, folder } = createUser(nixpkgs);
  const project = folder();
  await project.firn("add nixpkgs#hello_1");
  const old = { files: project.files(), tools: ["hello 1.0"] };
  await project.firn("add nixpkgs#hello_2");
  const changed = { files: project.files(), tools: ["hello 2.0"] };
  await project.firn("rollback");

  for (const [name, fault, outcome] of [
    ["pending.json", kill, old],
    ["project/firn.lock", kill, old],
    ["project/firn.json", kill, old],
    ["project/firn.json", fillDisk, old],
    ["/profile", fillDisk, old],
    ["/profile", kill, changed],
    ["firn.environment", kill, changed],
  ]) {
    expect(
      (await project.attempt("add nixpkgs#hello_2", before(scratch, name, fault))).status,
      name,
    ).not.toBe(0);
    expect({ tools: await project.tools(), files: project.files() }, name).toEqual(outcome);
    expect(readdirSync(project.path)).toEqual(["firn.json", "firn.lock"]);
    if (outcome === changed) await project.firn("rollback");
  }
});

test("an edit that was made after a kill is kept", async () => {
  const { scratch, folder } = createUser(nixpkgs);
  const project = folder();
  await project.attempt("add nixpkgs#hello_1", before(scratch, "project/firn.json", kill));
  project.write("firn.json", '{"packages": ["nixpkgs#world"]}');
  await project.firn("sync");
  expect(await project.tools()).toEqual(["world 1.0"]);
});

test("an edit that is made while packages are built is kept", async () => {
  const { scratch, folder } = createUser(nixpkgs);
  const project = folder();
  const edit = `fs.writeFileSync("firn.json", '{"packages": ["nixpkgs#world"]}')`;
  await project.firn("add nixpkgs#hello_1", before(scratch, "hello-1.0", edit));
  expect(await project.tools()).toEqual(["hello 1.0", "world 1.0"]);

  const lock = project.read("firn.lock");
  expect((await project.attempt("remove world", before(scratch, "pending.json", edit))).stderr).toContain(
    "edited just now",
  );
  expect(project.files()).toEqual({ "firn.json": '{"packages": ["nixpkgs#world"]}', "firn.lock": lock });
});

test("two commands at once both take effect", async () => {
  const project = createUser(nixpkgs).folder();
  await Promise.all(["hello_1", "world"].map((name) => project.firn(`add nixpkgs#${name}`)));
  expect(project.packages().sort()).toEqual(["nixpkgs#hello_1", "nixpkgs#world"]);
  expect(await project.tools()).toEqual(["hello 1.0", "world 1.0"]);
});

test("a project whose store was changed or deleted gets its tools again", async () => {
  const { scratch, folder } = createUser(nixpkgs, { privateRoot: true });
  const project = folder();
  await project.firn("add nixpkgs#world");
  const other = scratch.path("other");
  const { profile } = await project.json(`sync --store ${other}`);
  expect(realpathSync(profile)).toContain(other);
  await scratch.run("sh", ["-c", "chmod -R u+w other && rm -r other"]);
  await project.firn("exec true");
  expect(realpathSync(profile)).toContain(scratch.path("root"));
});
