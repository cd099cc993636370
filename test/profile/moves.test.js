// Stores, profiles and links that are not where they were made.
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { basename } from "node:path";
import { beforeEach, describe, expect, test } from "vitest";
import { addPermanentRoot } from "../../src/store/collector/add-root.ts";
import { openStore } from "../../src/store/open.ts";
import { replaceSymlink } from "../../src/system/files/atomic-files.ts";
import { addPackage } from "../support/packages.js";
import { lacksNamespaces, plainUser } from "../support/plain-user.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

let scratch;

async function using(work) {
  const store = await openStore(undefined, scratch.context());
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}

const add = (name) => using((store) => addPackage(scratch, store, `${name}-1`, { [`bin/${name}`]: name }));
const install = async (name, ...flags) => scratch.firn(["env", "install", await add(name), ...flags]);
const rename = (from, to) => fs.renameSync(scratch.path(from), scratch.path(to));
const remove = (name) => execFileSync("sh", ["-c", 'chmod -R u+w "$0"; rm -r "$0"', scratch.path(name)]);
/** Without the mending that the command does first, as when `min-free` starts it. */
const collect = async () => (await using((store) => store.collector.collect({}))).paths;
const packages = async () =>
  (await using((store) => store.index.allPaths()))
    .flatMap((path) => /-(\w+)-1$/.exec(path)?.[1] ?? [])
    .sort();

/** Makes a folder the home, with Firn's own private root in it or else the scratch's store. */
function liveIn(folder) {
  scratch.env.HOME = scratch.path(folder);
  if (scratch.env.NIX_REMOTE) scratch.env.NIX_REMOTE = scratch.path(folder, ".local/share/firn/root");
}

const program = (home, name) => scratch.read(`${home}/.local/state/firn/profile/bin/${name}`);

describe.each([
  ["with its store", true],
  ["without the store", false],
])("a home folder %s", (_, privateRoot) => {
  beforeEach(async () => {
    scratch = createScratch({ privateRoot });
    liveIn("home");
    await install("a");
    await install("b");
    const [built, input] = [await add("built"), await add("input")];
    await using((store) =>
      addPermanentRoot(store, basename(built), scratch.path("home/project/result"), {
        extraRoots: [basename(input)],
      }),
    );
  });

  test("that is renamed loses nothing to a collector, and works again after one command", async () => {
    const before = await scratch.firnJson(["env", "generations"]);
    rename("home", "new");
    liveIn("new");
    expect(await collect()).toEqual([]);
    await scratch.firn(["env", "activate", "bash"]);
    expect(program("new", "b")).toBe("b");
    const dated = (generations) => generations.map((each) => ({ ...each, date: each.date.slice(0, 19) }));
    expect(dated(await scratch.firnJson(["env", "generations"]))).toEqual(dated(before));
    await scratch.firn(["env", "rollback"]);
    expect((await scratch.tryFirn(["store", "gc", "--delete-old"])).stderr).not.toContain("warning");
    expect([program("new", "a"), scratch.read("new/project/result/bin/built")]).toEqual(["a", "built"]);
    expect(await packages()).toEqual(["a", "built", "input"]);
  });
});

describe("a home folder with its store", () => {
  beforeEach(() => {
    scratch = createScratch({ privateRoot: true });
    liveIn("home");
  });

  test("that is copied leaves the original alone, and outlives it", async () => {
    await install("a");
    await install("b");
    // Nix, and the first release after a switch, point at a profile by its absolute path.
    const pointers = [".nix-profile", ".local/state/firn/profile"];
    for (const pointer of pointers)
      replaceSymlink(scratch.path("home", pointer), scratch.path("home/.local/state/firn/profiles/default"));
    execFileSync("cp", ["-a", scratch.path("home"), scratch.path("copy")]);
    liveIn("copy");
    expect(await collect()).toEqual([]);
    const { generations } = await scratch.firnJson(["store", "gc", "--delete-old"]);
    expect(generations).toEqual({ [scratch.path("copy/.local/state/firn/profiles/default")]: [1] });
    expect(scratch.read("home/.local/state/firn/profiles/default-1-link/bin/a")).toBe("a");
    remove("home");
    expect(pointers.map((pointer) => scratch.read(`copy/${pointer}/bin/b`))).toEqual(["b", "b"]);
  });

  test("that was reached through a link is kept, with the link and without", async () => {
    fs.symlinkSync("home", scratch.path("link"));
    liveIn("link");
    await install("a");
    liveIn("home");
    expect(await collect()).toEqual([]);
    fs.rmSync(scratch.path("link"));
    expect(await collect()).toEqual([]);
    expect(await scratch.firn(["env", "list"])).toMatch(/^a /);
    expect(program("home", "a")).toBe("a");
  });

  test("keeps its active profile, wherever in the folder that is", async () => {
    await scratch.firn(["env", "switch", "--create", scratch.path("home/tools")]);
    await install("a");
    rename("home", "new");
    liveIn("new");
    await install("b");
    expect([program("new", "a"), fs.existsSync(scratch.path("home"))]).toEqual(["a", false]);
  });

  test("goes on under the store's old name, where the store was named after its place", async () => {
    delete scratch.env.NIX_REMOTE;
    scratch.write(
      "home/.local/share/firn/store-choice.json",
      '{"version": 1, "kind": "home", "reason": "-"}',
    );
    await install("a");
    rename("home", "new");
    liveIn("new");
    await scratch.firn(["store", "gc"]);
    await install("b");
    expect([program("new", "a"), program("new", "b")]).toEqual(["a", "b"]);
  });
});

test.skipIf(lacksNamespaces())(
  "a package that cannot start from a moved store can still be removed",
  async () => {
    scratch = createScratch({ privateRoot: true });
    delete scratch.env.NIX_REMOTE;
    scratch.write(
      "home/.local/share/firn/store-choice.json",
      '{"version": 1, "kind": "home", "reason": "-"}',
    );
    const library = await add("library");
    const tied = await using((store) =>
      addPackage(scratch, store, "tied-1", { "bin/tied": library }, [library]),
    );
    await scratch.firn(["env", "install", tied, await add("a")]);
    rename("home", "new");
    liveIn("new");
    const user = plainUser(scratch, { namespaces: false });
    expect(await user.spawn([...user.firn, "env", "remove", "tied"])).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("default-1-link' cannot start"),
    });
    expect(program("new", "a")).toBe("a");
  },
);

describe("a profile whose folder is gone", () => {
  const inOld = ["--profile", "old/tools"];
  const inNew = ["--profile", "new/tools"];

  beforeEach(async () => {
    scratch = createScratch();
    await install("a", ...inOld);
    await install("b", ...inOld);
    rename("old", "new");
  });

  test("is kept and named, until the user says that it was deleted", async () => {
    const { stderr } = await scratch.tryFirn(["store", "gc", "--delete-old"]);
    expect(stderr).toContain(`keeping the packages of '${scratch.path("old/tools")}'`);
    const forget = ["store", "gc", "--forget-missing"];
    expect((await scratch.firnJson([...forget, "--dry-run"])).paths).toHaveLength(4);
    expect(await collect()).toEqual([]);
    await scratch.firn(forget);
    expect(await packages()).toEqual([]);
  });

  test.skipIf(lacks("nix-store"))(
    "is a root again, for Nix too, once it is changed in its new place",
    async () => {
      await scratch.firn(["env", "remove", "a", ...inNew]);
      await scratch.nix(["nix-store", "--gc"]);
      expect(await packages()).toEqual(["a", "b"]);
      expect((await scratch.tryFirn(["store", "gc", "--delete-old"])).stderr).not.toContain("warning");
      expect(await packages()).toEqual(["b"]);
    },
  );

  test("is kept when another folder takes the name", async () => {
    fs.mkdirSync(scratch.path("old"));
    expect(await collect()).toEqual([]);
  });

  test("loses its old generations as usual once it is restored in its place", async () => {
    execFileSync("cp", ["-a", scratch.path("new"), scratch.path("old")]);
    await scratch.firn(["env", "remove", "a", ...inOld]);
    await scratch.firn(["store", "gc", "--delete-old"]);
    expect(await packages()).toEqual(["b"]);
  });

  test("does not roll back to packages that were deleted", async () => {
    const refusal = { status: 1, stderr: expect.stringContaining("generation 1 are no longer in the store") };
    remove(`store/${basename(await add("a"))}`);
    expect(await scratch.tryFirn(["env", "rollback", ...inNew])).toMatchObject(refusal);
    await scratch.firn(["store", "gc", "--forget-missing"]);
    expect(await scratch.tryFirn(["env", "rollback", ...inNew])).toMatchObject(refusal);
    expect(fs.readlinkSync(scratch.path("new/tools"))).toBe("tools-2-link");
  });
});

describe("a link whose target is not on record", () => {
  const root = async (name, link) => {
    const path = basename(await add(name));
    await using((store) => addPermanentRoot(store, path, scratch.path(link)));
  };

  beforeEach(() => void (scratch = createScratch()));

  test("is kept and named in a renamed folder, until it is made again there or deleted", async () => {
    await root("a", "one/app/result");
    await root("b", "two/app/result");
    rename("one", "first");
    rename("two", "second");
    const { stderr } = await scratch.tryFirn(["store", "gc"]);
    expect(stderr).toContain(`keeping the packages of '${scratch.path("one/app/result")}'`);
    expect(await packages()).toEqual(["a", "b"]);
    await root("a", "first/app/result");
    remove("second");
    expect((await scratch.tryFirn(["store", "gc"])).stderr).not.toContain("warning");
    expect(await packages()).toEqual(["a"]);
  });

  test("gets on record when its profile is changed, and is then kept wherever it goes", async () => {
    await install("a", "--profile", "old/tools");
    // As Nix and the first release leave a generation.
    fs.rmSync(await using((store) => store.files.extraRootsDirectory), { recursive: true });
    await scratch.firn(["env", "remove", "a", "--profile", "old/tools"]);
    rename("old", "home/elsewhere");
    expect(await collect()).toEqual([]);
  });
});

test("a deleted project's result link, and a generation that was deleted by hand, are garbage", async () => {
  scratch = createScratch();
  await install("a", "--profile", "./tools");
  const built = basename(await add("built"));
  await using((store) => addPermanentRoot(store, built, scratch.path("project/result")));
  for (const name of ["tools", "tools-1-link", "project"]) fs.rmSync(scratch.path(name), { recursive: true });
  expect(await collect()).toHaveLength(3);
});

test("a link that is a root is not taken for another that has moved", async () => {
  scratch = createScratch();
  const [kept, built, input] = [await add("kept"), await add("built"), await add("input")].map((path) =>
    basename(path),
  );
  await using(async (store) => {
    await addPermanentRoot(store, kept, scratch.path("home/result"));
    await addPermanentRoot(store, built, scratch.path("project/result"), { extraRoots: [input] });
  });
  remove("project");
  await collect();
  expect(await packages()).toEqual(["kept"]);
});

test("a profile of one store is left alone by another that has the same paths", async () => {
  scratch = createScratch();
  await install("a");
  const link = scratch.path("home/.local/state/firn/profiles/default-1-link");
  const tree = fs.readlinkSync(link);
  const other = `local?root=${scratch.path("other")}&store=${scratch.storeDirectory}`;
  await scratch.firn(["copy", "--to", other, "--no-check-sigs", tree]);
  expect((await scratch.firnJson(["store", "gc", "--store", other])).paths).toContain(tree);

  scratch = createScratch({ privateRoot: true });
  await install("a");
  const own = () => fs.readlinkSync(scratch.path("home/.local/state/firn/profiles/default-1-link"));
  const before = own();
  execFileSync("cp", ["-a", scratch.path("root"), scratch.path("copy")]);
  remove("copy/nix/var/nix/gcroots");
  await scratch.firn(["store", "gc", "--store", scratch.path("copy")]);
  expect(own()).toBe(before);
});
