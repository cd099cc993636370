import { readdirSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { serveRoots } from "../../src/store/local/collector-socket.ts";
import { holdLock } from "../../src/store/local/setup.ts";
import { addPermanentRoot } from "../../src/store/collector/add-root.ts";
import { replaceSymlink } from "../../src/system/files/atomic-files.ts";
import { withMake } from "../support/derivations.js";
import { lacks } from "../support/programs.js";
import { count, isLong, randomFor, report, timeout } from "./plan.js";
import { createWorld } from "./world.js";

describe.skipIf(lacks("nix-store", "busybox"))("under a running collector", { timeout }, () => {
  test("ten parallel installs all end up in the profile, whether it is Firn's or Nix's", async () => {
    const world = await createWorld();
    const { scratch } = world;
    const names = [..."abcdefghij"];
    const script = "mkdir -p $out/bin; echo ${library} > $out/$name; printf $name > $out/bin/$name";
    const file = scratch.write(
      "packages.nix",
      `${withMake()} let library = make "library" "echo > $out" { };
       in { ${names.map((name) => `${name} = make "${name}" "${script}" { };`).join(" ")} }`,
    );
    const expected = { ...world.state().profile, ...Object.fromEntries(names.map((name) => [name, name])) };
    await world.save();

    const random = randomFor("races");
    const collectors = [() => world.collect(), () => world.collectWithNix()];
    const rounds = Math.ceil(count / 50);
    let collections = 0;
    for (let round = 0; round < rounds; round++) {
      await world.reset();
      let installing = true;
      const installs = Promise.all(
        names.map((name) => scratch.tryFirn(["env", "install", "--file", file, name])),
      ).finally(() => (installing = false));
      while (installing) {
        await collectors[collections++ % 2]();
        await sleep(random(isLong ? 10 : 100));
      }
      for (const { status, stderr } of await installs) expect(status, stderr).toBe(0);
      await world.collectWithNix();
      await world.expectTidy();
      await world.expectSound();
      expect(world.state().profile).toEqual(expected);
      expect(world.generations()).toHaveLength(11);
    }
    report(`${rounds} rounds of ten installs, under ${collections} collections`);
  });

  test("a new link stays a root, though the collector deletes what dangled a moment before", async () => {
    const world = await createWorld();
    const [link, auto] = [world.scratch.path("result"), world.scratch.path("var/nix/gcroots/auto")];
    const tool = await world.addPackage("tool-1");
    const old = readdirSync(auto);
    let dangling;
    await world.withStore((store) =>
      store.roots.addIndirect(link, async () => {
        dangling = readdirSync(auto).filter((name) => !old.includes(name));
        replaceSymlink(link, tool);
      }),
    );
    for (const name of dangling) rmSync(`${auto}/${name}`, { force: true });
    await world.collectWithNix();
    expect(world.state().result).toEqual({ tool: "tool-1" });
  });

  test("a new link becomes a root, though the collector runs just before it is made", async () => {
    const world = await createWorld();
    const tool = await world.addPackage("tool-1");
    await world.withStore(async (store) => {
      await store.roots.addTemporary([store.directory.parse(tool)]);
      await store.roots.addIndirect(world.scratch.path("result"), async () => {
        await world.collectWithNix();
        replaceSymlink(world.scratch.path("result"), tool);
      });
    });
    await world.collectWithNix();
    expect(world.state().result).toEqual({ tool: "tool-1" });
  });

  test("a collector that started too early to see a link is told of its path at once", async () => {
    const world = await createWorld();
    const tool = await world.addPackage("tool-1");
    await world.withStore(async (store, context) => {
      const path = store.directory.parse(tool);
      await store.roots.addTemporary([path]);
      const heard = [];
      const lock = await holdLock(store.layout.collectorLock, "exclusive", "the collector", context);
      const server = await serveRoots(store.layout.collectorSocket, async (root) => void heard.push(root));
      await addPermanentRoot(store, path, world.scratch.path("result"));
      server.close();
      lock.release();
      expect(heard).toEqual([tool]);
    });
  });
});
