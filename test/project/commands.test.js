import {
  chmodSync,
  chownSync,
  existsSync,
  lstatSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { describe, expect, test } from "vitest";
import { findProject } from "../../src/project/project.ts";
import { isTrusted } from "../../src/project/cd-hook/trust-and-state.ts";
import { createNixpkgs, createUser, flakeOf, writeFlake } from "./support.js";

const nixpkgs = createNixpkgs();
const trusts = (scratch, folder) => isTrusted(findProject(scratch.context({}, { cwd: folder.path })));

describe("changes", () => {
  test("add, replace and remove work from a subfolder, and each is rolled back to the byte", async () => {
    const { scratch, folder } = createUser(nixpkgs);
    const written = '\uFEFF{\r\n\t"env": { "A": "$HOME" },\r\n\t"packages": []\r\n}';
    const project = folder("it's a: project", { "firn.json": written });
    const sub = folder("it's a: project/sub");

    expect(await sub.json("add nixpkgs#hello_1 nixpkgs#world")).toMatchObject({
      project: project.path,
      changes: [{ name: "hello", after: "1.0" }, { name: "world" }],
      variables: ["A"],
      files: ["firn.json", "firn.lock"],
    });
    const first = project.files();
    expect(first["firn.json"]).toBe(
      written.replace("[]", '[\r\n\t\t"nixpkgs#hello_1",\r\n\t\t"nixpkgs#world"\r\n\t]'),
    );
    expect(await sub.firn(["exec", "sh", "-c", "hello; echo $A $PWD"])).toBe(`hello 1.0\n$HOME ${sub.path}`);

    expect(await sub.firn("add nixpkgs#hello_2 --dry-run")).toContain("hello: 1.0 → 2.0");
    await sub.firn("add nixpkgs#hello_2");
    const second = project.files();
    expect(second["firn.json"]).toBe(first["firn.json"].replace("hello_1", "hello_2"));
    expect(await sub.firn("remove world --dry-run")).toContain("world: 1.0 → ∅");
    expect(project.files()).toEqual(second);
    await sub.firn("remove world");
    expect(await sub.tools()).toEqual(["hello 2.0"]);

    await sub.firn("rollback --dry-run");
    for (const files of [second, first]) {
      await sub.firn("rollback");
      expect(project.files()).toEqual(files);
    }
    expect(await sub.tools()).toEqual(["hello 1.0", "world 1.0"]);
    await sub.firn("rollback");
    expect(project.files()).toEqual({ "firn.json": written });
    expect(trusts(scratch, project)).toBe(false);
  });

  test("a rollback leaves edited files alone, and exec does not undo it", async () => {
    const project = createUser(nixpkgs).folder();
    await project.firn("add nixpkgs#hello_1");
    project.write("firn.json", `\n${project.read("firn.json")}`);
    for (const command of ["sync", "add nixpkgs#hello_2", "rollback"]) await project.firn(command);
    expect((await project.json("list")).synced).toBe(true);

    await project.firn("add nixpkgs#hello_2");
    project.write("firn.json", `${project.read("firn.json")}\n`);
    const edited = project.files();
    expect((await project.attempt("rollback")).stderr).toContain("firn.json was edited since");
    expect(project.files()).toEqual(edited);
    expect(await project.attempt("exec hello")).toMatchObject({
      stdout: "hello 1.0\n",
      stderr: expect.stringContaining("rolled back"),
    });
  });

  test("what is new comes from the locked nixpkgs if that has it; upgrade moves only what is named", async () => {
    const moving = createNixpkgs();
    const project = createUser(moving).folder();
    await project.firn("add nixpkgs#hello_1");
    moving.publish({ hello_1: ["hello", "1.1"], world: ["world", "1.1"] });
    project.write("firn.json", '{"packages": ["nixpkgs#hello_1", "nixpkgs#world"]}');
    const unsynced = project.files();
    for (const command of ["sync --frozen", "exec --json"])
      expect((await project.json(command)).error).toMatchObject({
        code: "lock-file-outdated",
        unlocked: ["nixpkgs#world"],
      });
    expect(project.files()).toEqual(unsynced);

    await project.firn("sync");
    expect(await project.tools()).toEqual(["hello 1.0", "world 1.0"]);
    expect((await project.json("outdated")).packages).toEqual([
      { name: "hello", installable: "nixpkgs#hello_1", installed: "1.0", allowed: "1.1", newest: "1.1" },
      expect.objectContaining({ name: "world" }),
    ]);
    moving.publish({ hello_1: ["hello", "1.2"], world: ["world", "1.2"] });
    await project.firn("upgrade hello");
    expect(await project.tools()).toEqual(["hello 1.2", "world 1.0"]);
    moving.publish({ young: ["young", "1.0"] });
    await project.firn("add nixpkgs#young");
    expect(await project.tools()).toEqual(["hello 1.2", "world 1.0", "young 1.0"]);
  });

  test("a failure changes nothing", async () => {
    const { folder } = createUser(nixpkgs);
    const project = folder();
    expect((await project.json("add nixpkgs#world nixpkgs#absent")).error.code).toBe("package-not-found");
    expect((await project.json("add git+https://me:secret@127.0.0.1:1/x#a")).error).toMatchObject({
      code: "invalid-installable",
      message: expect.not.stringContaining("secret"),
    });
    expect(readdirSync(project.path)).toEqual([]);

    const files = { "firn.json": "{}", "firn.lock": "{\n<<<<<<< ours\n=======\n>>>>>>> theirs\n}" };
    const merged = folder("merged", files);
    expect((await merged.json("add nixpkgs#world")).error).toMatchObject({
      code: "invalid-lock-file",
      message: expect.stringContaining("merge conflict at line 2"),
    });
    expect(merged.files()).toEqual(files);
  });

  test("of two packages with the same file, the earlier supplies it", async () => {
    const project = createUser(nixpkgs).folder();
    expect((await project.attempt("add nixpkgs#world nixpkgs#rival")).stderr).toContain(
      "both have 'bin/world'",
    );
    expect(await project.firn("exec world")).toBe("world 1.0");
    project.write("firn.json", '{"packages": ["nixpkgs#rival", "nixpkgs#world"]}');
    expect(await project.firn("exec world")).toBe("rival 1.0");
  });

  test("a linked firn.json stays a link and keeps its mode", async () => {
    const { scratch, folder } = createUser(nixpkgs);
    const project = folder();
    const file = scratch.write("elsewhere.json", "{}");
    chmodSync(file, 0o664);
    symlinkSync(file, `${project.path}/firn.json`);
    await project.firn("add nixpkgs#world");
    expect(lstatSync(`${project.path}/firn.json`).isSymbolicLink()).toBe(true);
    expect([scratch.read("elsewhere.json").includes("world"), statSync(file).mode & 0o777]).toEqual([
      true,
      0o664,
    ]);
  });
});

describe("the lock", () => {
  test("gives a clone the same paths, also on another platform's terms, and is not rewritten", async () => {
    const moving = createNixpkgs();
    const project = createUser(moving).folder();
    await project.firn("add nixpkgs#hello_1");
    const entry = {
      attrPath: "legacyPackages.*.hello_1",
      name: "hello",
      originalUrl: "flake:nixpkgs",
      url: `flake:nixpkgs/${moving.rev}`,
      version: "1.0",
    };
    const lock = { format: "firn-lock", packages: { "nixpkgs#hello_1": entry }, version: 1 };
    expect(project.read("firn.lock")).toBe(`${JSON.stringify(lock, null, 2)}\n`);
    moving.publish({ hello_1: ["hello", "1.1"] });

    const files = { ...project.files(), "firn.lock": project.read("firn.lock").replaceAll("\n", "\r\n") };
    const clones = [0, 1, 2].map(() => createUser(moving, { privateRoot: true }).folder("clone", files));
    await Promise.all(
      ["sync --frozen", "sync", "sync --eval-system aarch64-darwin"].map((line, index) =>
        clones[index].firn(line),
      ),
    );
    const [frozen, plain, foreign] = await Promise.all(clones.map((clone) => clone.storePaths()));
    expect(frozen).toEqual([expect.stringMatching(/hello-1\.0$/)]);
    expect(plain).toEqual(frozen);
    expect(foreign).toEqual([expect.stringMatching(/hello-1\.0$/)]);
    expect(foreign).not.toEqual(frozen);
    for (const clone of clones) expect(clone.files()).toEqual(files);
  });

  test("notices that a registry leads to other files", async () => {
    const moving = createNixpkgs();
    const user = () => createUser(moving, { to: { type: "path", path: moving.folder } });
    const project = user().folder();
    await project.firn("add nixpkgs#world");
    moving.publish({ world: ["world", "1.1"] });
    expect((await user().folder("clone", project.files()).json("sync")).error.code).toBe("hash-mismatch");
  });

  test("names a flake in the project by a relative path, and follows its files", async () => {
    const { scratch, folder } = createUser(nixpkgs);
    const project = folder("project", { "firn.json": "{}" });
    writeFlake(scratch, "project/tools", { own: ["own", "1"] });
    await folder("project/sub").firn("add ../tools#own");
    const files = project.files();
    expect(project.packages()).toEqual(["./tools#own"]);
    expect(files["firn.lock"]).not.toContain(scratch.folder);

    renameSync(project.path, scratch.path("moved"));
    writeFlake(scratch, "moved/tools", { own: ["own", "2"] });
    await folder("moved").firn("sync --frozen");
    expect(await folder("moved").tools()).toEqual(["own 2"]);
    expect(folder("moved").files()).toEqual(files);
  });

  test.each([
    [{ version: 2 }, "unknown version 2"],
    [{ packages: { a: { name: "a", file: "/etc/x.nix" } } }, "is not a locked package"],
    [{ packages: { a: { name: "a", url: "x", originalUrl: "x", impure: true } } }, "is not a locked package"],
  ])("is refused with %j", async (fields, message) => {
    const lock = JSON.stringify({ format: "firn-lock", version: 1, ...fields });
    const project = createUser(nixpkgs).folder("project", {
      "firn.json": '{"packages": ["a"]}',
      "firn.lock": lock,
    });
    expect((await project.json("sync")).error.message).toContain(message);
  });
});

describe("a package that nixpkgs refuses", () => {
  /** A nixpkgs whose `world` needs `condition` to hold of the config, and otherwise gives the advice. */
  function refusing(condition, advice) {
    const strict = createNixpkgs();
    const files = {
      "packages.nix": flakeOf({ world: ["world", "1.0"] })["flake.nix"],
      "default.nix": `{ system, config ? { } }:
        let inherit (((import ./packages.nix).outputs { }).legacyPackages.\${system}) world;
            check = path: if ${condition} or null != null then path
              else throw ''Refusing to evaluate package 'world-1.0' because it is not allowed\n${advice}'';
        in { world = world // { drvPath = check world.drvPath; outPath = check world.outPath; }; }`,
      "flake.nix": `{ outputs = _: { legacyPackages = builtins.mapAttrs
        (system: _: import ./. { inherit system; }) ((import ./packages.nix).outputs { }).legacyPackages; }; }`,
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(`${strict.folder}/${name}`, text);
    strict.commit();
    return strict;
  }

  test.each([
    [
      "config.allowUnfree",
      "a) export NIXPKGS_ALLOW_UNFREE=1\nb) { nixpkgs.config.allowUnfree = true; }\nc) `nix-env`:\n{ allowUnfree = true; }\nin config.nix",
    ],
    [
      "config.problems.handlers.world",
      'See also NIXPKGS_MANUAL\n- nix-* commands:\n{\n problems.handlers = {\n world.broken = "warn"; # or not\n };\n}',
    ],
  ])("is added by following the hint, which sets %s", async (condition, advice) => {
    const project = createUser(refusing(condition, advice)).folder();
    const { message, hint } = (await project.json("add nixpkgs#world")).error;
    expect(message).toMatch(/because it is not allowed$/);
    project.write(/new file (\S+),/.exec(hint)[1], /\{[^]*\}/.exec(hint)[0]);
    await project.firn(["add", /use '(.*?)'/.exec(hint)[1]]);
    expect(await project.firn("exec world")).toBe("world 1.0");
  });
});

test("a dry run writes no flake.lock, and says that the real one would", async () => {
  const { scratch, folder } = createUser(nixpkgs);
  const project = folder("project", {
    "tools/flake.nix": "{ outputs = { nixpkgs, ... }: { inherit (nixpkgs) legacyPackages; }; }",
  });
  const commands = [
    "add ./tools#world",
    "install ./tools#world",
    "build ./tools#world",
    "flake archive ./tools",
  ];
  for (const command of commands) {
    const { status, stderr } = await project.attempt(`${command} --dry-run`);
    expect(status, stderr).toBe(0);
    expect(stderr.match(/would create the lock file/g)).toHaveLength(1);
    expect(readdirSync(project.path, { recursive: true })).toEqual(["tools", "tools/flake.nix"]);
  }
  await scratch.firn(["build", "--no-link", "./project/tools#world"]);
  expect(project.read("tools/flake.lock")).toContain(nixpkgs.rev);
});

describe("which project", () => {
  test("commands act on the profile outside a project or with --global, and say which", async () => {
    const { folder } = createUser(nixpkgs);
    const [outside, project] = [folder("outside"), folder()];
    await project.firn("add nixpkgs#world");
    await project.firn("install nixpkgs#hello_1");
    expect((await project.attempt("list")).stderr).toBe(`in the project '${project.path}'\n`);
    expect(await outside.attempt("list")).toMatchObject({
      stdout: expect.stringMatching(/^hello /),
      stderr: "in your global profile 'default'\n",
    });
    expect(await project.json("remove hello --global")).toMatchObject({
      project: null,
      changes: [{ name: "hello" }],
    });
    expect(await outside.json("rollback")).toMatchObject({ project: null, generation: 1 });
    expect(await project.tools()).toEqual(["world 1.0"]);
    expect((await outside.json("sync")).error.code).toBe("no-project");
  });

  test("only sync and add give trust", async () => {
    const { scratch, folder } = createUser(nixpkgs);
    const project = folder();
    await project.firn("add nixpkgs#world nixpkgs#hello_1");
    const clone = folder("clone", project.files());
    expect(await clone.firn("exec world --version")).toBe("world 1.0");
    await clone.firn("remove world");
    await clone.firn("sync --dry-run");
    expect(trusts(scratch, clone)).toBe(false);
    await clone.firn("sync");
    expect(trusts(scratch, clone)).toBe(true);
    expect(readdirSync(clone.path)).toEqual(["firn.json", "firn.lock"]);
  });

  test("a clone at the path of a trusted project does not inherit the trust by running a command", async () => {
    const { scratch, folder } = createUser(nixpkgs);
    const earlier = folder();
    await earlier.firn("add nixpkgs#world");
    const files = { ...earlier.files(), "firn.json": '{"packages": ["nixpkgs#world"], "env": {"A": "1"}}' };
    rmSync(earlier.path, { recursive: true });
    const clone = folder("project", files);
    await clone.firn("exec world");
    expect(existsSync(findProject(scratch.context({}, { cwd: clone.path })).environmentFile)).toBe(false);
  });

  test("exec leaves the project that the shell is in", async () => {
    const project = createUser(nixpkgs).folder("project", { "firn.json": "{}" });
    await project.firn("sync");
    const env = {
      _FIRN_PROFILE: "/other",
      _FIRN_VARIABLES: "A:B:",
      A: "1",
      B: "2",
      _FIRN_SAVED_A: "mine",
      PATH: "/other/bin:/bin",
    };
    const { variables } = JSON.parse(await project.firn("exec --json", { env }));
    expect(variables).toMatchObject({
      A: "mine",
      B: null,
      PATH: expect.stringMatching(/^[^:]*\/profile\/bin:\/bin$/),
    });
  });

  test.skipIf(process.getuid() !== 0)("a firn.json that anyone could have put above is passed over", () => {
    const { scratch, folder } = createUser(nixpkgs);
    const find = () => findProject(scratch.context({}, { cwd: folder("shared/mine").path }));
    chownSync(scratch.write("shared/firn.json", "{}"), 54321, 54321);
    expect(find().folder).toBe(scratch.path("shared"));
    chmodSync(scratch.path("shared"), 0o1777);
    expect(find()).toBeUndefined();
  });

  test("Tab offers its packages and programs", async () => {
    const project = createUser(nixpkgs).folder();
    await project.firn("add nixpkgs#rival");
    const offered = (words) =>
      project.firn([...words, ""], { env: { FIRN_COMPLETE: String(words.length + 1) } });
    expect(await offered(["remove"])).toMatch(/\trival\t/);
    expect(await offered(["remove", "--global"])).not.toContain("rival");
    expect(await offered(["exec"])).toMatch(/\tworld\b/);
  });
});

describe("the collector", () => {
  test("keeps a project's tools, so that it and its copies work with the sources gone", async () => {
    const gone = createNixpkgs();
    const { scratch, folder } = createUser(gone);
    const project = folder();
    for (const name of ["world", "hello_1"]) await project.firn(`add nixpkgs#${name}`);
    rmSync(gone.folder, { recursive: true });
    rmSync(scratch.path("home/.cache"), { recursive: true });
    await project.firn("store gc --delete-old");

    expect((await project.json("rollback")).error.message).toContain("earlier generations have been deleted");

    const copy = folder("copy", project.files());
    await copy.firn("sync --frozen");
    await copy.firn("remove hello");
    expect(await copy.firn("exec world")).toBe("world 1.0");
    expect(await project.firn("exec hello")).toBe("hello 1.0");
  });

  test("keeps the inputs of a flake in the project, which every sync evaluates", async () => {
    const { scratch, folder } = createUser(nixpkgs);
    writeFlake(scratch, "input", { own: ["own", "1"] });
    await scratch.run("tar", ["-czf", "input.tar.gz", "input"]);
    const flakeWith = (comment) =>
      `{ inputs.tools.url = "file://${scratch.path("input.tar.gz")}"; # ${comment}
         outputs = { tools, ... }: { inherit (tools) legacyPackages; }; }`;
    const project = folder("project", { "tools/flake.nix": flakeWith("first") });
    await project.firn("add ./tools#own");
    for (const name of ["input.tar.gz", "home/.cache"]) rmSync(scratch.path(name), { recursive: true });
    await project.firn("store gc --delete-old");

    project.write("tools/flake.nix", flakeWith("edited"));
    await project.firn("sync --frozen");
    expect(await project.firn("exec own")).toBe("own 1");
  });

  test("frees them with --delete-old once the folder is gone", async () => {
    const { scratch, folder } = createUser(nixpkgs);
    const project = folder();
    await project.firn("add nixpkgs#world");
    const [path] = await project.storePaths();
    rmSync(project.path, { recursive: true });
    expect((await scratch.firnJson(["store", "gc", "--delete-old", "--dry-run"])).paths).toContain(path);
    await scratch.firn(["store", "gc"]);
    expect(existsSync(path)).toBe(true);
    await scratch.firn(["store", "gc", "--delete-old"]);
    expect(existsSync(path)).toBe(false);
    expect(trusts(scratch, folder("project", { "firn.json": "{}" }))).toBe(false);
  });
});
