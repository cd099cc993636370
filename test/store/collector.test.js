import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { basename, dirname } from "node:path";
import { beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { hashPartOf } from "../../src/formats/store-path.ts";
import { addPath, addText, textObject } from "../../src/store/files/add.ts";
import { Collection } from "../../src/store/collector/mark-and-delete.ts";
import { measureRoots, whyAlive } from "../../src/store/collector/why-alive.ts";
import { writeDerivation } from "../../src/store/write-derivation.ts";
import { openStore } from "../../src/store/open.ts";
import { addPermanentRoot } from "../../src/store/collector/add-root.ts";
import { Database } from "../../src/system/sqlite/database.ts";
import { tryLockFile } from "../../src/system/files/locks.ts";
import { lacks, locate } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";
import { plainObject } from "./contract.js";

let scratch;
beforeEach(() => {
  scratch = createScratch();
});

/** Runs `work` as a process of its own would: its temporary roots end with it. */
async function using(work, settings) {
  const context = scratch.context(settings);
  const store = await openStore(undefined, context);
  try {
    return await work(store, context);
  } finally {
    await store.close();
  }
}

const text = (name, references) =>
  using(async (store) => (await addText(store, name, name, references)).path);
const collect = (options = {}, settings) => using((store) => store.collector.collect(options), settings);
const remaining = () => using((store) => store.index.allPaths());
const full = (path) => scratch.path("store", path);
const onDisk = () => fs.readdirSync(scratch.path("store")).filter((name) => name !== ".links");

function link(name, target) {
  fs.mkdirSync(dirname(scratch.path(name)), { recursive: true });
  fs.symlinkSync(target, scratch.path(name));
  return scratch.path(name);
}

function tree(name, files, settings) {
  for (const [file, contents] of Object.entries(files)) scratch.write(`${name}/${file}`, contents);
  return using(async (store) => (await addPath(store, scratch.path(name), { name })).path, settings);
}

/** What `du` says, which counts a hard-linked file once. */
const storeUsage = async () => 1024 * parseInt(await scratch.run("du", ["-sk", scratch.path("store")]));

describe("roots", () => {
  it("keeps the closure of a link in gcroots, profiles or manifests, and deletes the rest", async () => {
    const library = await text("library");
    const kept = [library];
    for (const folder of ["gcroots/deep/down", "profiles", "manifests"]) {
      kept.push(await text(folder.split("/")[0], [library]));
      link(`var/nix/${folder}/root`, `${full(kept.at(-1))}/bin/inside`);
    }
    kept.push(await text("relative"));
    link("var/nix/gcroots/relative", `../../../store/${kept.at(-1)}`);
    const deadLibrary = await text("dead-library");
    const dead = await text("dead", [library, deadLibrary]);

    expect((await collect()).paths).toEqual([dead, deadLibrary]);
    expect(await remaining()).toEqual(kept.toSorted());
    expect(onDisk().sort()).toEqual(kept.toSorted());
  });

  it("keeps a result link's path and its extra roots only while the link exists", async () => {
    const [built, input] = [await text("built"), await text("input")];
    await using((store) => addPermanentRoot(store, built, scratch.path("result"), { extraRoots: [input] }));
    expect((await collect()).paths).toEqual([]);

    fs.rmSync(scratch.path("result"));
    expect((await collect()).paths).toHaveLength(2);
    for (const folder of ["auto", "firn"])
      expect(fs.readdirSync(scratch.path("var/nix/gcroots", folder))).toEqual([]);
  });

  it("follows a root through several links, and up from where a linked folder really is", async () => {
    const kept = await text("kept");
    link("deep/third", full(kept));
    link("deep/down/second", "../third");
    link("short", "deep/down");
    link("var/nix/gcroots/root", link("first", scratch.path("short/second")));
    expect((await collect()).paths).toEqual([]);
  });

  it("keeps only the newest extra roots of a link, and those whose owner a loss of power erased", async () => {
    const [built, old, input] = [await text("built"), await text("old"), await text("input")];
    for (const extra of [old, input])
      await using((store) => addPermanentRoot(store, built, scratch.path("result"), { extraRoots: [extra] }));
    const [folder] = fs.readdirSync(scratch.path("var/nix/gcroots/firn"));
    scratch.write(`var/nix/gcroots/firn/${folder}/owner`, "");
    expect((await collect()).paths).toEqual([old]);
  });

  it("holds a path before it makes a link to it, and makes none inside the store", async () => {
    const built = await text("built");
    await using(async (store) => {
      await expect(addPermanentRoot(store, built, full("result"))).rejects.toMatchObject({ code: "usage" });
      const addIndirect = async (...args) => {
        expect((await collect()).paths).toEqual([]);
        await store.roots.addIndirect(...args);
      };
      await addPermanentRoot(
        { ...store, roots: { ...store.roots, addIndirect } },
        built,
        scratch.path("result"),
      );
    });
  });

  it.skipIf(process.platform !== "linux")("keeps a library that a process has mapped", async () => {
    const libc = /\/\S*\/libc[.-]\S*/.exec(fs.readFileSync("/proc/self/maps", "utf8"))[0];
    const library = await tree("library", { [basename(libc)]: fs.readFileSync(libc) });
    const env = { PATH: process.env.PATH, LD_PRELOAD: link("libc.so", `${full(library)}/${basename(libc)}`) };
    const child = spawn("sh", ["-c", "echo; read _"], { env });
    onTestFinished(() => child.kill());
    await once(child.stdout, "data");
    expect((await collect()).paths).toEqual([]);
  });

  it("does not put a result link in place of a user's file", async () => {
    const built = await text("built");
    const link = scratch.write("result", "mine");
    await expect(using((store) => addPermanentRoot(store, built, link))).rejects.toMatchObject({
      code: "file-exists",
    });
    expect(scratch.read("result")).toBe("mine");
  });

  it("keeps what an open store uses, with its locks and half-made copies", async () => {
    await using(async (store) => {
      const { path } = await addText(store, "in-use", "x");
      scratch.write(`store/${path}.lock`, "");
      scratch.write(`store/${hashPartOf(path)}-tmp-1/file`, "");
      await collect();
      expect(onDisk()).toHaveLength(3);
    });
    scratch.write("store/notes.txt", "not the store's own");
    await collect();
    expect(onDisk()).toEqual(["notes.txt"]);
  });

  it.skipIf(process.platform !== "linux")(
    "keeps what a process has open, is in, or has in its environment",
    async () => {
      // The kernel does not show a process's files by way of this symlink.
      fs.mkdirSync(scratch.path("elsewhere"));
      link("store", "elsewhere");
      const [open, named, folder] = [
        await text("open"),
        await text("named"),
        await tree("folder", { a: "" }),
      ];
      const dead = await text("dead");
      const fd = fs.openSync(full(open), "r");
      const env = { PATH: process.env.PATH, TOOLS: `/bin:${full(named)}/bin` };
      const child = spawn("sleep", ["60"], { cwd: full(folder), env, stdio: [fd, "ignore", "ignore"] });
      onTestFinished(() => child.kill());
      await once(child, "spawn");
      fs.closeSync(fd);
      expect((await collect()).paths).toEqual([dead]);
    },
  );

  it.each([
    [{}, "output", ["drv", "output"]],
    [{ "keep-derivations": false }, "output", ["output"]],
    [{}, "drv", ["drv"]],
    [{ "keep-outputs": true }, "drv", ["drv", "output"]],
  ])("with %o and a root on the %s, keeps %o", async (settings, rooted, expected) => {
    const paths = await using(async (store) => {
      const object = plainObject(store.directory, "output", "x");
      const outputs = new Map([["out", { kind: "input-addressed", path: object.info.path }]]);
      const empty = { inputDerivations: new Map(), inputSources: new Set(), args: [], env: new Map() };
      const drv = await writeDerivation(store, {
        name: "output",
        outputs,
        system: "s",
        builder: "b",
        ...empty,
      });
      await store.add([{ ...object, info: { ...object.info, deriver: drv } }], { checkSignatures: false });
      return { drv, output: object.info.path };
    });
    link("var/nix/gcroots/root", full(paths[rooted]));
    await collect({}, settings);
    expect(await remaining()).toEqual(expected.map((name) => paths[name]).sort());
  });
});

describe("space", () => {
  const optimised = { "auto-optimise-store": true };
  const large = (letter) => letter.repeat(100_000);

  it("foretells in a dry run what is then freed, counting a shared file with its last link", async () => {
    link("var/nix/gcroots/live", full(await tree("live", { a: large("a") }, optimised)));
    await tree("one", { a: large("a"), b: large("b") }, optimised);
    await tree("two", { b: large("b"), c: large("c") }, optimised);
    link("var/nix/gcroots/auto/stale", scratch.path("gone"));
    scratch.write("store/.links/unshared", large("u"));
    // SQLite's log comes and goes with its connections.
    const snapshot = () => scratch.run("sh", ["-c", "find store var ! -type d ! -name 'db.sqlite-*' -ls"]);
    const [files, usage] = [await snapshot(), await storeUsage()];

    const foretold = await collect({ dryRun: true });
    expect(await snapshot()).toBe(files);
    expect(await collect()).toEqual(foretold);
    expect(foretold.bytesFreed).toBe(usage - (await storeUsage()));
    expect(fs.readdirSync(scratch.path("store/.links"))).toHaveLength(1);
  });

  it("counts in a dry run what the roots that would be deleted first hold", async () => {
    const path = await text("held");
    const ignoreHolders = new Set([link("var/nix/gcroots/root", full(path))]);
    expect((await collect({ dryRun: true, ignoreHolders })).paths).toEqual([path]);
  });

  it("stops at the limit, which files that a live path shares bring no nearer", async () => {
    link("var/nix/gcroots/live", full(await tree("live", { shared: large("s").repeat(9) }, optimised)));
    for (const name of "abcde")
      await tree(name, { shared: large("s").repeat(9), own: large(name) }, optimised);
    expect((await collect({ maxBytes: 250_000 })).paths).toHaveLength(3);
  });

  it("collects by itself when less than min-free is free", async () => {
    await text("garbage");
    const added = await using((store) => addText(store, "new", "x"), {
      "min-free": "1000T",
      "max-free": "2000T",
    });
    expect(await remaining()).toEqual([added.path]);
  });

  it("tells what each root alone holds, and why a path is alive", async () => {
    const shared = await tree("shared", { file: large("s") });
    const own = await tree("own", { file: large("o") });
    const [big, small] = [await text("big", [shared, own]), await text("small", [shared])];
    const holders = [link("var/nix/gcroots/big", full(big)), link("var/nix/gcroots/small", full(small))];

    const usages = await using((store, { settings }) => measureRoots(store, settings));
    expect(usages.map(({ holder }) => holder)).toEqual(holders);
    expect(await using((store, { settings }) => whyAlive(store, own, settings))).toEqual([
      {
        holder: holders[0],
        steps: [
          { path: big, kind: "root" },
          { path: own, kind: "reference" },
        ],
      },
    ]);
    fs.rmSync(holders[0]);
    expect((await collect()).bytesFreed).toBe(usages[0].exclusiveSize);
  });
});

describe("deleting named paths", () => {
  it("deletes none if one is alive, or is needed by a path that stays", async () => {
    const [live, library] = [await text("live"), await text("library")];
    const user = await text("user", [library]);
    link("var/nix/gcroots/live", full(live));

    await expect(collect({ only: [user, live] })).rejects.toThrow(/gcroots\/live' holds it/);
    await expect(collect({ only: [library] })).rejects.toThrow(/user' still refers to it/);
    expect((await collect({ only: [live, library], skipAlive: true })).paths).toEqual([]);
    expect((await collect({ only: [library], withReferrers: true })).paths).toEqual([user, library]);
    expect((await collect({ only: [live], ignoreLiveness: true })).paths).toEqual([live]);
  });
});

describe("while it runs", () => {
  /** Starts a collection, which has marked by the time that `meanwhile` is called. */
  const race = (options, meanwhile) =>
    using(async (store) => {
      const collection = new Collection(store, options);
      const running = collection.run({ advance() {} });
      await meanwhile(collection, store);
      return running;
    });

  it("makes a process that wants a path wait until the path is wholly deleted", async () => {
    const path = await tree("doomed", { "a/b/c": "" });
    let existedThen;
    const onEvent = ({ text }) => {
      if (text?.startsWith("deleting"))
        existedThen = collection.acceptRoot(full(path)).then(() => fs.existsSync(full(path)));
    };
    const store = await openStore(undefined, scratch.context({}, { onEvent }));
    onTestFinished(() => store.close());
    const collection = new Collection(store, {});
    await collection.run({ advance() {} });
    expect(await existedThen).toBe(false);
  });

  it("fails to delete a named path that a process begins to use", async () => {
    const path = await text("wanted");
    await expect(race({ only: [path] }, (collection) => collection.acceptRoot(full(path)))).rejects.toThrow(
      "began to use it",
    );
  });

  it("spares a path that a newer one has come to refer to", async () => {
    const library = await text("library");
    const { paths } = await race({}, (_, { database, directory }) =>
      database.register([{ info: plainObject(directory, "newer", "", [library]).info }]),
    );
    expect([paths, onDisk()]).toEqual([[], [library]]);
  });

  it("keeps other processes from adding roots that it would not hear of", async () => {
    await text("dead");
    const lock = fs.openSync(scratch.path("var/nix/gc.lock"), "r");
    let couldLock;
    const onEvent = ({ text }) => {
      if (text?.startsWith("deleting")) couldLock = tryLockFile(lock, "shared");
    };
    const store = await openStore(undefined, scratch.context({}, { onEvent }));
    await store.collector.collect({});
    await store.close();
    fs.closeSync(lock);
    expect(couldLock).toBe(false);
  });

  it("leaves the folder that a running Nix unpacks into", async () => {
    await text("dead");
    scratch.write(`store/tmp-${process.pid}-1/file`, "");
    await collect();
    expect(onDisk()).toEqual([`tmp-${process.pid}-1`]);
  });
});

describe("faults", () => {
  const database = () => scratch.path("var/nix/db/db.sqlite");
  const overwrite = (from) =>
    fs.writeFileSync(database(), fs.readFileSync(database()).fill(0x55, from, from + 4096));

  it.each([
    ["is not a database", () => overwrite(0)],
    ["has a damaged page", () => overwrite(4096)],
    ["is empty", () => fs.truncateSync(database())],
    ["is missing", () => fs.rmSync(database())],
    ["was lost and made anew", () => fs.rmSync(dirname(database()), { recursive: true })],
  ])("deletes nothing if the database %s", async (_how, damage) => {
    link("var/nix/gcroots/live", full(await text("live", [await text("library")])));
    damage();
    await expect(collect()).rejects.toMatchObject({ code: "store-damaged" });
    expect(onDisk()).toHaveLength(2);
  });

  it("neither collects nor lists roots if the damage is where no query looks", async () => {
    await text("dead");
    const connection = new Database(database());
    connection.exec("pragma wal_checkpoint(truncate)");
    const { rootpage } = connection.get(
      "select rootpage from sqlite_master where name = 'IndexDerivationOutputs'",
    );
    connection.close();
    overwrite((rootpage - 1) * 4096);
    for (const work of [collect, () => using((store) => store.collector.findRoots())])
      await expect(work()).rejects.toMatchObject({ code: "store-damaged" });
  });

  it.skipIf(process.getuid() === 0)("deletes nothing if a folder of roots cannot be read", async () => {
    const folder = dirname(link("var/nix/gcroots/private/live", full(await text("live"))));
    fs.chmodSync(folder, 0);
    await expect(collect()).rejects.toThrow(/gcroots\/private': permission denied/);
    fs.chmodSync(folder, 0o755);
    expect(onDisk()).toHaveLength(1);
  });

  it.skipIf(lacks("unshare"))("works on a full disk, where adding fails cleanly", async (test) => {
    const script = `
      mount -t tmpfs -o size=6m none disk || exit 77
      store() { "$0" "$FIRN" store "$@" --store disk/root --gc-reserved-space 1M; }
      store add garbage >/dev/null
      cat /dev/zero > disk/filler 2>/dev/null
      store add other --json
      store gc --json
      store add other >/dev/null && store verify --all`;
    scratch.write("garbage", "g".repeat(2_000_000));
    scratch.write("other", "o".repeat(500_000));
    fs.mkdirSync(scratch.path("disk"));
    const { status, stdout, stderr } = await scratch.spawn(
      "unshare",
      ["-rm", "sh", "-c", script, process.execPath],
      { env: { FIRN: firnPath } },
    );
    if (!process.env.CI && (status === 77 || stderr.startsWith("unshare:"))) test.skip();
    const [failure, collected] = stdout.trim().split("\n").map(JSON.parse);
    expect(failure.error.code).toBe("disk-full");
    expect(collected.bytesFreed).toBeGreaterThanOrEqual(2_000_000);
    expect(status, stderr).toBe(0);
  });
});

describe.skipIf(lacks("nix-store"))("beside real Nix", () => {
  const until = (condition) => expect.poll(condition, { timeout: 30_000 }).toBe(true);
  const socketExists = () => fs.existsSync(scratch.path("var/nix/gc-socket/socket"));

  it("spares a path that Nix begins to use during the collection", async () => {
    const source = scratch.write("wanted", "w");
    const wanted = await scratch.nix(["nix-store", "--add", source]);
    const dead = await text("dead");
    // The collector has marked by the time it waits for this transaction.
    const blocker = new Database(scratch.path("var/nix/db/db.sqlite"));
    blocker.exec("begin immediate");
    const collection = collect();
    await until(socketExists);
    await scratch.nix(["nix-store", "--add", source]);
    blocker.close();
    expect((await collection).paths).toEqual([dead]);
    expect(fs.existsSync(wanted)).toBe(true);
  });

  it("has Nix's collector spare what is in use, from before it started and since", async () => {
    await text("dead");
    await using(async (store) => {
      const [early, late] = ["early", "late"].map((name) => textObject(store.directory, name, name));
      await using((other) => other.add([late]));
      await store.add([early]);
      // Nix reads this pipe once it has found the roots, and before it deletes anything.
      const pipe = scratch.path("pause");
      await scratch.run("mkfifo", [pipe]);
      const env = { _NIX_TEST_GC_SYNC: pipe, _NIX_TEST_GC_SYNC_2: pipe };
      const collection = scratch.spawn(locate("nix-store"), ["--gc"], { env });
      const paused = await fs.promises.open(pipe, "w");
      await store.add([late]);
      await paused.close();
      expect((await collection).status).toBe(0);
      expect(await store.index.allPaths()).toEqual([early.info.path, late.info.path].sort());
    });
  });

  it("has Nix keep a result link's extra roots, and the target of a physical link", async () => {
    scratch = createScratch({ privateRoot: true });
    const [built, input] = [await text("built"), await text("input"), await text("dead")];
    await using((store) =>
      addPermanentRoot(store, built, scratch.path("result"), { extraRoots: [input], physical: true }),
    );
    await scratch.nix(["nix-store", "--gc"]);
    expect(await remaining()).toEqual([built, input].sort());
    expect(scratch.read("result")).toBe("built");
  });
});
