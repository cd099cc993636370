import * as fs from "node:fs";
import { beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { generateKeyPair, parseSecretKey, signPathInfo } from "../../../src/formats/signature.ts";
import { addPath, addText, textObject } from "../../../src/store/files/add.ts";
import { canonicaliseTree } from "../../../src/store/files/canonical.ts";
import { Optimiser } from "../../../src/store/local/optimise-path.ts";
import { openStore } from "../../../src/store/open.ts";
import { findDamage } from "../../../src/store/trust/verify.ts";
import { lacks, locate } from "../../support/programs.js";
import { createScratch, firnPath } from "../../support/scratch.js";
import { plainObject } from "../contract.js";

const unsigned = { checkSignatures: false };
let scratch;
beforeEach(() => {
  scratch = createScratch();
});

async function open(uri, settings) {
  const store = await openStore(uri, scratch.context(settings));
  onTestFinished(() => store.close());
  return store;
}

const onDisk = () => fs.readdirSync(scratch.path("store")).filter((name) => name !== ".links");

it("sharing the files of one large tree leaves turns for the progress and Ctrl-C", async () => {
  scratch.write("store/large/file", "", 0o444);
  let now = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => (now += 1000));
  onTestFinished(() => clock.mockRestore());
  const interrupt = new AbortController();
  const optimiser = new Optimiser(scratch.path("store"), scratch.context({}, { signal: interrupt.signal }));
  setImmediate(() => interrupt.abort(new Error("stopped")));
  await expect(optimiser.optimise("large")).rejects.toThrow("stopped");
});

describe("adding", () => {
  it("makes files read-only and timeless, whether unpacked or built", async () => {
    scratch.write("tree/bin/run", "", 0o4770);
    scratch.write("tree/data", "", 0o600);
    fs.symlinkSync("data", scratch.path("tree/link"));
    const { path } = await addPath(await open(), scratch.path("tree"), { name: "tree" });
    canonicaliseTree(scratch.path("tree"));

    for (const root of [scratch.path("store", path), scratch.path("tree")]) {
      const stats = ["", "bin", "bin/run", "data", "link"].map((name) => fs.lstatSync(`${root}/${name}`));
      expect(stats.slice(0, 4).map(({ mode }) => mode & 0o7777)).toEqual([0o555, 0o555, 0o555, 0o444]);
      expect(stats.map(({ mtimeMs }) => mtimeMs)).toEqual(Array(5).fill(1000));
    }
  });

  it.skipIf(process.platform === "darwin")(
    "keeps names that differ only in case apart, as Nix does on macOS",
    async () => {
      for (const name of ["AB/x", "Ab/X", "Ab/x", "ab"]) scratch.write(`tree/${name}`, name);
      const store = await open(undefined, { "use-case-hack": true });
      const info = await addPath(store, scratch.path("tree"), { name: "tree" });
      expect(scratch.read(`store/${info.path}/Ab~nix~case~hack~1/x~nix~case~hack~1`)).toBe("Ab/x");
      expect(scratch.read(`store/${info.path}/ab~nix~case~hack~2`)).toBe("ab");
      expect(await findDamage(store, info)).toBeUndefined();
    },
  );

  it("wants a trusted signature on what is not content-addressed", async () => {
    const { secretKey, publicKey } = generateKeyPair("test-1");
    const store = await open(undefined, { "trusted-public-keys": publicKey });
    const object = plainObject(store.directory, "signed", "x");
    await expect(store.add([object])).rejects.toMatchObject({ code: "untrusted-path" });
    const signatures = [signPathInfo(store.directory, object.info, parseSecretKey(secretKey))];
    await store.add([{ ...object, info: { ...object.info, signatures } }]);
    expect(await store.queryPathInfo(object.info.path)).toMatchObject({ signatures });
  });

  it("refuses other contents under a content-addressed path", async () => {
    const store = await open();
    const { path, contentAddress } = textObject(store.directory, "text", "good").info;
    const evil = plainObject(store.directory, "text", "evil");
    await expect(store.add([{ ...evil, info: { ...evil.info, path, contentAddress } }])).rejects.toThrow(
      /content address mismatch/,
    );
    expect(onDisk()).toEqual([]);
  });

  it("tries another source, and leaves out only what has none and what needs that", async () => {
    const store = await open();
    const [flaky, lost, fine] = ["flaky", "lost", "fine"].map((name) =>
      plainObject(store.directory, name, name),
    );
    const needy = plainObject(store.directory, "needy", "", [lost.info.path]);
    const cut = ({ info, nar }) => ({ info, nar: () => [nar()[0].subarray(0, 100)] });
    const recover = async ({ info }) => (info === flaky.info ? flaky : undefined);
    await store.add([cut(flaky), cut(lost), needy, fine], { ...unsigned, recover });
    const expected = [flaky.info.path, fine.info.path].sort();
    expect([await store.index.allPaths(), onDisk().sort()]).toEqual([expected, expected]);
  });

  it("replaces the remains of a killed process, and with repair a damaged path", async () => {
    const store = await open();
    const object = textObject(store.directory, "text", "right");
    const name = `store/${object.info.path}`;
    scratch.write(`${name}/half`, "");
    await store.add([object]);
    fs.chmodSync(scratch.path(name), 0o644);
    scratch.write(name, "wrong");
    await store.add([object], { repair: true });
    expect([scratch.read(name), onDisk()]).toEqual(["right", [object.info.path]]);
  });

  it("waits for a path's lock, and keeps what its holder made", async () => {
    const [store, other] = [await open(), await open()];
    const object = plainObject(store.directory, "contested", "x");
    const lock = await other.direct.lock([object.info.path]);
    const adding = store.add([object], unsigned);
    await expect.poll(() => onDisk().some((name) => name.includes("-tmp-"))).toBe(true);
    const source = scratch.write("built", "x");
    await other.direct.adopt([{ info: { ...object.info, ultimate: true }, source }]);
    lock.release();
    await adding;
    expect(await store.queryPathInfo(object.info.path)).toMatchObject({ ultimate: true });
    expect(onDisk()).toEqual([object.info.path]);
  });

  it.skipIf(lacks("strace"))("syncs a path's data before it registers the path", async () => {
    scratch.write("tree/file", "contents");
    await (await open()).close();
    const calls = ["-f", "-y", "-o", "trace", "-e", "trace=fsync,syncfs,pwrite64"];
    const add = ["store", "add", "tree", "--sync-before-registering", "--fsync-metadata"];
    const path = await scratch.run(locate("strace"), [...calls, process.execPath, firnPath, ...add]);
    const trace = scratch.read("trace");
    const order = [`<${path}/file>`, `<${scratch.path("store")}>`, "db.sqlite-wal>"].map((file) =>
      trace.indexOf(file),
    );
    expect(order).not.toContain(-1);
    expect(order).toEqual(order.toSorted((a, b) => a - b));
  });
});

describe("opening", () => {
  it("refuses a newer schema, and leaves the store untouched", async () => {
    scratch.write("var/nix/db/schema", "11");
    await expect(open()).rejects.toMatchObject({ code: "store-too-new" });
    expect(fs.readdirSync(scratch.path("var/nix"), { recursive: true })).toEqual(["db", "db/schema"]);
  });

  it("explains a store that cannot be created", async () => {
    await expect(open(`${scratch.write("file", "")}/store`)).rejects.toMatchObject({
      code: "store-unwritable",
    });
  });

  async function expectReadOnly(uri, prepare = async () => {}) {
    const writer = await open();
    const { path } = await addText(writer, "old", "x");
    await writer.close();
    await prepare();
    const store = await open(uri);
    expect(await store.index.allPaths()).toEqual([path]);
    expect(await addText(store, "old", "x")).toMatchObject({ path });
    await expect(addText(store, "new", "y")).rejects.toMatchObject({ code: "store-unwritable" });
  }

  it("reads, but does not change, a store that is opened read-only", () =>
    expectReadOnly("local?read-only=true"));

  it.skipIf(process.getuid() === 0)("reads a store that it may not write", () =>
    expectReadOnly("local", () => scratch.run("chmod", ["-R", "a-w", "store", "var"])),
  );
});

it.skipIf(lacks("nix-store"))(
  "shares a live store with real Nix, which accepts it and sees the same",
  async () => {
    const store = await open(undefined, { "auto-optimise-store": true });
    const files = Array.from({ length: 30 }, (_, index) => `files/${index}`);
    for (const name of files) scratch.write(`${name}/same`, "same");
    const [printed] = await Promise.all([
      scratch.nix(["nix-store", "--add", ...files]),
      ...files.map((name) => addPath(store, scratch.path(name), { name: name.slice(6) })),
    ]);
    const added = printed.split("\n").map((path) => store.directory.parse(path));
    const top = store.directory.print((await addText(store, "top", "x", added)).path);

    expect(await store.index.allPaths()).toHaveLength(31);
    await scratch.nix(["nix-store", "--verify", "--check-contents"]);
    expect((await scratch.nix(["nix-store", "--query", "--references", top])).split("\n").sort()).toEqual(
      printed.split("\n").sort(),
    );
  },
);
