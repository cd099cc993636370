import {
  existsSync,
  lchownSync,
  lutimesSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  symlinkSync,
} from "node:fs";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { cloneProfile } from "../../src/profile/clone.ts";
import { addGeneration, changeProfile, setProfile } from "../../src/profile/generations/make-generation.ts";
import { diffGenerations } from "../../src/profile/generations/diff.ts";
import { removePackages } from "../../src/packages/profile-changes/remove.ts";
import { pinPackages } from "../../src/profile/pin.ts";
import { parseExport } from "../../src/profile/manifest/export-file.ts";
import { listGenerations } from "../../src/profile/generations/generations.ts";
import { readHistory } from "../../src/profile/generations/history.ts";
import { bareElement, nameOfPaths } from "../../src/profile/manifest/manifest.ts";
import { activeLink, activeProfile, findProfile, profileAt } from "../../src/profile/profile.ts";
import { deleteGenerations, parseAge } from "../../src/profile/generations/delete.ts";
import { readManifest } from "../../src/profile/manifest/read.ts";
import { readRecord, writeRecord } from "../../src/profile/generations/records.ts";
import { rollBack } from "../../src/profile/generations/rollback.ts";
import { switchProfile } from "../../src/profile/switch-profile.ts";
import { openStore } from "../../src/store/open.ts";
import { addPackage } from "../support/packages.js";
import { createScratch } from "../support/scratch.js";

let scratch, context, store, profile;

beforeEach(async () => {
  scratch = createScratch();
  context = scratch.context();
  store = await openStore(undefined, context);
  profile = activeProfile(context);
});
afterEach(() => store.close());

async function install(name, { into = profile, files, dryRun, ...fields } = {}) {
  const pname = name.replace(/-\d.*/, "");
  const path = await addPackage(scratch, store, name, files ?? { [`bin/${pname}`]: name });
  return changeProfile(store, into, context, { command: `install ${name}`, dryRun }, (manifest) =>
    new Map(manifest).set(nameOfPaths([path]).name, { ...bareElement([path]), ...fields }),
  );
}

const installed = async (of = profile) => [...(await readManifest(of, () => store)).keys()].sort();
const numbers = () => listGenerations(profile).map(({ number }) => number);
const goBack = (options, of = profile) => rollBack(of, () => store, context, options);
const history = (of = profile) => readHistory(of, () => store);

describe("a change", () => {
  test("is a new generation, unless it changes nothing", async () => {
    expect(await install("a-1")).toMatchObject({
      previous: null,
      generation: 1,
      changes: [{ name: "a", before: null, after: "1" }],
    });
    expect(await install("a-1")).toMatchObject({ generation: 1, changes: [] });
    expect(await install("a-2")).toMatchObject({ generation: 2, changes: [{ before: "1", after: "2" }] });
    expect(readFileSync(`${activeLink(context)}/bin/a`, "utf8")).toBe("a-2");
  });

  test("writes nothing in a dry run", async () => {
    expect((await install("a-1", { dryRun: true })).changes).toHaveLength(1);
    expect(existsSync(context.directories.state)).toBe(false);
  });

  test("names both packages and the file in a clash, which a priority settles", async () => {
    await install("a-1", { files: { "bin/x": "a" } });
    for (const dryRun of [true, false]) {
      await expect(install("b-1", { files: { "bin/x": "b" }, dryRun })).rejects.toMatchObject({
        code: "file-clash",
        message: expect.stringMatching(/'[ab]' and '[ab]'.*'bin\/x'/),
      });
    }
    expect(numbers()).toEqual([1]);
    await install("b-1", { files: { "bin/x": "b" }, priority: 4 });
    expect(readFileSync(`${profile}/bin/x`, "utf8")).toBe("b");
  });

  test("is refused if its manifest could not be read back", async () => {
    await expect(install("a-1", { version: 1 })).rejects.toMatchObject({ code: "invalid-profile" });
    expect(numbers()).toEqual([]);
  });

  test("is refused if a package is not in the store", async () => {
    const absent = `${scratch.storeDirectory}/${"a".repeat(32)}-absent-1`;
    await expect(install("a-1", { storePaths: [absent] })).rejects.toMatchObject({ code: "invalid-profile" });
  });

  test("that fails or is interrupted at the last moment leaves no generation", async () => {
    const tree = store.directory.parse(await addPackage(scratch, store, "a-1", {}));
    const fail = () => expect.unreachable();
    await expect(addGeneration(store, profile, tree, context, {}, fail)).rejects.toThrow();
    await expect(
      addGeneration(store, profile, tree, { ...context, signal: AbortSignal.abort() }, {}),
    ).rejects.toThrow();
    expect(numbers()).toEqual([]);
  });

  test("waits for another, and builds on it", async () => {
    await Promise.all(["a-1", "b-1", "c-1"].map((name) => install(name)));
    expect(await installed()).toEqual(["a", "b", "c"]);
  });

  test("leaves out an inactive package's files, but keeps the package from the collector", async () => {
    await install("a-1", { active: false });
    expect(existsSync(`${profile}/bin`)).toBe(false);
    const { references } = await store.queryPathInfo(store.directory.parse(listGenerations(profile)[0].tree));
    expect(references).toEqual([expect.stringMatching(/-a-1$/)]);
  });

  test("to the tree of the newest generation goes back to that", async () => {
    await install("a-1");
    await install("b-1");
    await goBack();
    expect(
      await setProfile(store, profile, store.directory.parse(listGenerations(profile)[1].tree), context),
    ).toBe(2);
    expect(await installed()).toEqual(["a", "b"]);
  });

  test("never starts from nothing because the manifest is lost", async () => {
    await setProfile(
      store,
      profile,
      store.directory.parse(await addPackage(scratch, store, "profile", {})),
      context,
    );
    await expect(install("a-1")).rejects.toThrow("has lost its manifest");
  });

  test("gives equal trees equal paths, whatever led to them", async () => {
    await install("a-1");
    await install("b-1");
    await removePackages(store, profile, { names: ["b"] }, context);
    const [first, , third] = listGenerations(profile);
    expect(third.target).toBe(first.target);
  });
});

describe("names", () => {
  test("are literal, and one that is unknown stops the whole change", async () => {
    for (const name of ["g++-1", "gg-1", "prettier-3"]) await install(name);
    await expect(removePackages(store, profile, { names: ["gg", "pretier"] }, context)).rejects.toMatchObject(
      {
        code: "not-installed",
        hint: "did you mean 'prettier'?",
      },
    );
    await install("cowsay-1", { source: { kind: "npm", spec: "cowsay@1", lock: {} } });
    await expect(removePackages(store, profile, { names: ["npm:cowsay@2"] }, context)).rejects.toMatchObject({
      hint: "did you mean 'cowsay'?",
    });
    await install("scope-tool-1", { source: { kind: "npm", spec: "@scope/tool@^1", lock: {} } });
    await pinPackages(store, profile, { names: ["npm:@scope/tool@^1"] }, context, { pinned: true });
    await removePackages(store, profile, { names: ["g++", "npm:cowsay@1", "npm:@scope/tool"] }, context);
    expect(await installed()).toEqual(["gg", "prettier"]);
  });

  test("match a pattern only as a whole", async () => {
    for (const name of ["ab-1", "abc-1"]) await install(name);
    const { changes } = await pinPackages(store, profile, { patterns: ["A."] }, context, { pinned: true });
    expect(changes).toEqual([{ name: "ab", before: "1", after: "1", notes: ["pinned"] }]);
    await expect(removePackages(store, profile, { patterns: ["("] }, context)).rejects.toMatchObject({
      code: "usage",
    });
  });

  test.each([
    [{ patterns: ["b"] }, "not-installed"],
    [{ all: true, names: ["a"] }, "usage"],
  ])("%j is refused", async (selection, code) => {
    await install("a-1");
    await expect(pinPackages(store, profile, selection, context, { pinned: true })).rejects.toMatchObject({
      code,
    });
  });
});

describe("rollback", () => {
  test("returns to the parent, not to a state that was rejected", async () => {
    await install("a-1");
    await install("rejected-1");
    await goBack();
    await install("b-1");
    expect(await goBack()).toEqual({ from: 3, to: 1 });
    expect(await goBack({ to: 2 })).toEqual({ from: 1, to: 2 });
  });

  test("undoes the first install with an empty generation, before which there is nothing", async () => {
    await install("a-1");
    await expect(goBack({ to: "previous" })).rejects.toMatchObject({ code: "generation-not-found" });
    expect(await goBack()).toEqual({ from: 1, to: 0 });
    expect(await installed()).toEqual([]);
    await expect(goBack()).rejects.toMatchObject({ code: "generation-not-found" });
    await install("b-1");
    expect(await goBack()).toEqual({ from: 2, to: 0 });
  });

  test("never empties a clone, a profile that is one package, or one whose history was deleted", async () => {
    const [clone, single] = [scratch.path("clone"), scratch.path("single")];
    await install("a-1");
    await install("b-1");
    await deleteGenerations(profile, { old: true }, context);
    await cloneProfile(store, profile, clone, context);
    await setProfile(
      store,
      single,
      store.directory.parse(await addPackage(scratch, store, "c-1", {})),
      context,
    );
    for (const each of [profile, clone, single])
      await expect(goBack({}, each)).rejects.toMatchObject({ code: "generation-not-found" });
  });

  test("only says where it would go in a dry run", async () => {
    const dryRun = () => scratch.firnJson(["env", "rollback", "--dry-run"]);
    await install("a-1");
    expect(await dryRun()).toMatchObject({ generation: 0 });
    await install("b-1");
    expect(await dryRun()).toMatchObject({ generation: 1 });
    expect([numbers(), await installed()]).toEqual([
      [1, 2],
      ["a", "b"],
    ]);
  });

  test.each([
    [{ version: 2, parent: null }, undefined],
    [{ parent: 2 }, undefined],
    [{ target: "/where/the/store/is/now" }, "install b-1"],
  ])("goes to the generation before, with %j in a record", async (fields, command) => {
    await install("a-1");
    await install("b-1");
    const record = readRecord(profile, 2);
    writeRecord(profile, 2, { ...record, formerTarget: record.target, ...fields });
    expect(listGenerations(profile)[1]).toMatchObject({ parent: 1, command });
  });

  test("does not trust the record of an earlier generation of the same number", async () => {
    await install("a-1");
    await install("b-1");
    await goBack();
    await install("c-1");
    // Nix deletes generation 3, leaves its record, and later makes another from generation 2.
    const target = await addPackage(scratch, store, "d-1", { "bin/d": "" });
    rmSync(`${profile}-3-link`);
    symlinkSync(target, `${profile}-3-link`);
    expect(listGenerations(profile).at(-1)).toMatchObject({ tree: target, command: undefined });
    expect((await goBack()).to).toBe(2);
  });

  test.each([
    ["Firn", (number) => deleteGenerations(profile, { numbers: [number] }, context)],
    ["another program", (number) => rmSync(`${profile}-${number}-link`)],
  ])("follows the line of descent past a generation that %s deleted", async (_, remove) => {
    await install("a-1");
    await install("rejected-1");
    await goBack();
    await install("b-1");
    await install("c-1");
    await remove(3);
    expect((await goBack()).to).toBe(1);
  });

  test("works when the current manifest is damaged, and history goes on past it", async () => {
    await install("a-1");
    const damaged = await addPackage(scratch, store, "profile", { "manifest.json": '{"version": 3, "elem' });
    await setProfile(store, profile, store.directory.parse(damaged), context);
    await expect(installed()).rejects.toMatchObject({
      code: "invalid-profile",
      hint: expect.stringContaining("rollback"),
    });
    expect((await history()).map(({ changes }) => changes?.length)).toEqual([undefined, 1]);
    await goBack();
    expect(await installed()).toEqual(["a"]);
  });
});

describe("deleting generations", () => {
  const day = parseAge("1d");

  beforeEach(async () => {
    for (const [index, age] of [50, 40, 35, 10, 0].entries()) {
      await install(`a-${index}`);
      const time = new Date(Date.now() - age * day);
      lutimesSync(`${profile}-${index + 1}-link`, time, time);
    }
  });

  test.each([
    [{ old: true }, [5]],
    [{ keep: 2 }, [4, 5]],
    [{ keep: 0 }, [5]],
    // Generation 3 is what the profile was thirty days ago.
    [{ olderThan: 30 * day }, [3, 4, 5]],
    [{ olderThan: 30 * day, keep: 4 }, [2, 3, 4, 5]],
    [{ numbers: [4], keep: 4 }, [2, 3, 5]],
    [{ old: true, dryRun: true }, [1, 2, 3, 4, 5]],
  ])("%j leaves %j", async (pruning, left) => {
    await deleteGenerations(profile, pruning, context);
    expect(numbers()).toEqual(left);
  });

  test.skipIf(process.getuid() !== 0)(
    "with the store's garbage passes over the profiles of others",
    async () => {
      const others = scratch.path("others");
      for (const name of ["a-1", "a-2"]) await install(name, { into: others });
      lchownSync(others, 54321, 54321);
      expect((await scratch.firnJson(["store", "gc", "--delete-old"])).generations).toEqual({
        [profile]: [1, 2, 3, 4],
      });
      expect(listGenerations(others)).toHaveLength(2);
    },
  );

  test("never takes the current one", async () => {
    await goBack({ to: 1 });
    await expect(deleteGenerations(profile, { numbers: [2, 1] }, context)).rejects.toThrow("current");
    await deleteGenerations(profile, { keep: 1 }, context);
    expect(numbers()).toEqual([1, 5]);
  });
});

describe("a clone's history", () => {
  const outline = async (of) =>
    (await history(of)).map((entry) => [entry.profile, entry.generation, entry.deleted]);

  test("ends with its one source generation, even once that is deleted", async () => {
    const [second, third] = [scratch.path("second"), scratch.path("third")];
    await install("a-1");
    await install("b-1");
    await cloneProfile(store, profile, second, context);
    await install("c-1", { into: second });
    await cloneProfile(store, second, third, context);
    expect(await outline(second)).toEqual([
      [second, 2, false],
      [second, 1, false],
      [profile, 2, false],
    ]);
    expect(await installed(profile)).toEqual(["a", "b"]);

    for (const suffix of ["", "-1-link", "-2-link"]) rmSync(second + suffix);
    expect(await outline(third)).toEqual([
      [third, 1, false],
      [second, 2, true],
    ]);
    expect((await history(third))[1].changes.map(({ name }) => name)).toEqual(["a", "b", "c"]);
  });

  test("goes back only to the nearest clone point", async () => {
    const other = scratch.path("other");
    await install("a-1");
    await install("b-1", { into: other });
    await expect(cloneProfile(store, profile, other, context)).rejects.toMatchObject({ code: "file-exists" });
    await cloneProfile(store, profile, other, context, { force: true });
    expect(await outline(other)).toEqual([
      [other, 2, false],
      [profile, 1, false],
    ]);
    expect((await goBack({}, other)).to).toBe(1);
  });
});

test("a clone is not made in a dry run, onto its source, or from another store's profile", async () => {
  const clone = scratch.path("clone");
  await install("a-1");
  await cloneProfile(store, profile, clone, context, { dryRun: true });
  await expect(cloneProfile(store, profile, profile, context, { force: true })).rejects.toThrow(
    "onto itself",
  );
  const other = await openStore(
    `local?root=${scratch.path("other")}&store=${scratch.storeDirectory}`,
    context,
  );
  await expect(cloneProfile(other, profile, clone, context)).rejects.toThrow("is not in the store");
  await other.close();
  expect([numbers(), listGenerations(clone)]).toEqual([[1], []]);
});

test("switching changes nothing in a dry run, and never overwrites a profile", async () => {
  switchProfile("work", context, { create: true, dryRun: true });
  expect(activeProfile(context)).toBe(profile);
  await install("a-1", { into: activeLink(context) });
  expect(() => switchProfile("work", context, { create: true })).toThrow("a profile of its own");
});

test("an export of a version that is not known is refused", () => {
  const exported = { format: "firn-profile", version: 2, system: "a-b", packages: {} };
  expect(() => parseExport(Buffer.from(JSON.stringify(exported)), "it")).toThrow("unknown version 2");
});

test("a diff has the closure's changes and sizes", async () => {
  await install("a-1");
  const library = await addPackage(scratch, store, "library-3", { data: "x".repeat(20_000) });
  const path = await addPackage(scratch, store, "a-2", { "bin/a": library }, [library]);
  await changeProfile(store, profile, context, {}, () => new Map([["a", bareElement([path])]]));
  const { changes, closure } = await diffGenerations(store, profile);
  expect(changes).toMatchObject([{ name: "a", before: "1", after: "2" }]);
  expect(closure.changes).toMatchObject([
    { name: "a", removed: ["1"], added: ["2"] },
    { name: "library", removed: [], added: ["3"] },
  ]);
  expect(closure.sizeAfter - closure.sizeBefore).toBeGreaterThan(20_000);
});

test("switching moves the link on PATH, and back", async () => {
  await install("a-1");
  expect(() => switchProfile("defualt", context)).toThrow(
    expect.objectContaining({ hint: "did you mean 'default'?" }),
  );
  switchProfile("work", context, { create: true });
  await install("b-1", { into: activeProfile(context) });
  expect(await installed(findProfile("work", context))).toEqual(["b"]);
  expect(existsSync(`${activeLink(context)}/bin/a`)).toBe(false);
  switchProfile("default", context);
  expect(existsSync(`${activeLink(context)}/bin/a`)).toBe(true);
});

test("a link to a profile is followed, and a folder is never taken for one", async () => {
  await install("a-1");
  symlinkSync(profile, scratch.path("pointer"));
  await install("b-1", { into: profileAt(scratch.path("pointer")) });
  expect([readlinkSync(scratch.path("pointer")), numbers()]).toEqual([profile, [1, 2]]);
  mkdirSync(scratch.path("folder"));
  expect(() => findProfile("folder", context)).toThrow("not a profile");
});
