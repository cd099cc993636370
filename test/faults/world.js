// A user with a store, a profile and a binary cache; the operations that faults are aimed at; and what must
// hold after any fault. Syncing is on, as it is for users.
import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { dirname } from "node:path";
import { expect } from "vitest";
import { changeProfile } from "../../src/profile/generations/make-generation.ts";
import { bareElement } from "../../src/profile/manifest/manifest.ts";
import { activeProfile } from "../../src/profile/profile.ts";
import { addPath } from "../../src/store/files/add.ts";
import { copyClosure } from "../../src/store/copy.ts";
import { openStore } from "../../src/store/open.ts";
import { withMake } from "../support/derivations.js";
import { collectGarbage } from "../support/garbage.js";
import { addPackage } from "../support/packages.js";
import { locate } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

const config = "fsync-metadata = true\nsync-before-registering = true\ngc-reserved-space = 262144";
const installed = { editor: "editor-1", pager: "pager-1" };
const upgraded = { editor: "editor-2", pager: "pager-1", shell: "shell-1" };

/** Each gives a command's words, and the programs that the profile and `result` have once it is done. */
export const operations = {
  async install(world) {
    const paths = await world.addUpgrades();
    return { args: ["env", "install", ...paths], after: { profile: upgraded } };
  },

  async "install in a private root"(world) {
    return operations.install(world);
  },

  async substitute(world) {
    const paths = await world.addUpgrades();
    await world.collect();
    return { args: ["env", "install", ...paths], after: { profile: upgraded } };
  },

  async build(world) {
    const { scratch } = world;
    // The builder is there already, as its copying would take most of a full disk's steps.
    scratch.write("busybox/busybox", readFileSync(locate("busybox")), 0o755);
    await world.withStore((store) => addPath(store, scratch.path("busybox"), { name: "busybox" }));
    const expression = `${withMake()} let
      library = make "library" "echo started; mkdir $out $dev; echo $out > $dev/prefix; echo half; echo code > $out/code"
        { outputs = [ "out" "dev" ]; };
    in make "tool" "mkdir -p $out/bin; echo half; echo \${library.dev} > $out/uses; printf tool > $out/bin/tool" { }`;
    const args = ["build", "--file", scratch.write("tool.nix", expression)];
    return { args, after: { profile: installed, result: { tool: "tool" } } };
  },

  async optimise(world) {
    await world.addUpgrades();
    return { args: ["store", "optimise"], after: { profile: installed } };
  },

  async gc(world) {
    await world.install(await world.addUpgrades());
    // More than the collector's first transaction takes.
    for (let index = 0, previous = []; index < 18; index++)
      previous = [await world.addPackage(`junk-${index}`, previous, {})];
    await world.scratch.firn(["store", "optimise"]);
    return { args: ["store", "gc", "--delete-old"], after: { profile: upgraded } };
  },
};

/** A world in which the operation is about to be run. `reset` goes back to that moment. */
export async function prepare(name) {
  const world = await createWorld({ privateRoot: name.includes("private root") });
  const { args, after } = await operations[name](world);
  await world.save();
  return { world, args, before: world.state(), after };
}

/** Its profile has two packages. */
export async function createWorld({ privateRoot = false } = {}) {
  const scratch = createScratch({ privateRoot, config });
  scratch.env.NIX_CONFIG = `substituters = file://${scratch.path("cache")}`;
  const world = new World(scratch, scratch.path(privateRoot ? "root/nix/store" : "store"));
  await world.install([await world.addPackage("editor-1"), await world.addPackage("pager-1")]);
  return world;
}

class World {
  constructor(scratch, objects) {
    Object.assign(this, { scratch, objects, saved: `${scratch.folder}.saved` });
    this.profile = activeProfile(scratch.context());
  }

  async withStore(work) {
    const context = this.scratch.context({ "fsync-metadata": false, "sync-before-registering": false });
    const store = await openStore(undefined, context);
    try {
      return await work(store, context);
    } finally {
      await store.close();
    }
  }

  /** Its program holds its name. All packages have the same licence, for `optimise` to share. */
  addPackage(name, references = [], files = { [`share/${name}/licence`]: "free ".repeat(1000) }) {
    const all = { [`bin/${name.split("-")[0]}`]: name, ...files };
    return this.withStore((store) => addPackage(this.scratch, store, name, all, references));
  }

  /** Puts two packages and their library in the store and in the cache. */
  async addUpgrades() {
    const library = await this.addPackage("library-1");
    const paths = [await this.addPackage("editor-2", [library]), await this.addPackage("shell-1", [library])];
    await this.withStore(async (store, context) => {
      const uri = `file://${this.scratch.path("cache")}?compression=none&store=${store.directory.path}`;
      const cache = await openStore(uri, context);
      const parsed = paths.map((path) => store.directory.parse(path));
      await copyClosure(store, cache, parsed, context).finally(() => cache.close());
    });
    return paths;
  }

  install(paths) {
    const elements = paths.map((path) => [/-(\w+)-\d+$/.exec(path)[1], bareElement([path])]);
    return this.withStore((store, context) =>
      changeProfile(store, this.profile, context, {}, (manifest) => new Map([...manifest, ...elements])),
    );
  }

  collect() {
    return this.withStore((store) => store.collector.collect({}));
  }

  collectWithNix() {
    return this.scratch.nix(["nix-store", "--gc"]);
  }

  /** Under Node 20 a closed database stays open until it is garbage, and its files would then vanish under `cp`. */
  async save() {
    const openFiles = () => {
      collectGarbage();
      const links = readdirSync("/proc/self/fd").map((fd) => `/proc/self/fd/${fd}`);
      return links.filter(existsSync).map((link) => readlinkSync(link));
    };
    const database = expect.stringMatching(`^${this.scratch.folder}/.*db\\.sqlite`);
    await expect.poll(openFiles, { timeout: 30_000 }).not.toContainEqual(database);
    return this.shell('cp -a . "$0"', this.saved);
  }

  reset(saved = this.saved) {
    return this.shell('chmod -R u+w .; rm -rf ./*; cp -a "$0/." .', saved);
  }

  shell(script, ...args) {
    return this.scratch.run("sh", ["-ec", script, ...args]);
  }

  /** What the user sees. A link that dangles makes it fail. */
  state() {
    const result = this.scratch.path("result");
    const hasResult = lstatSync(result, { throwIfNoEntry: false });
    return { profile: this.programsIn(this.profile), ...(hasResult && { result: this.programsIn(result) }) };
  }

  programsIn(link) {
    const read = (name) => {
      const text = readFileSync(`${link}/bin/${name}`, "utf8");
      // In a private root it is a launcher, which names the program.
      const [, program] = /\/nix\/store(\/\w{32}-[\w-]+\/bin\/\w+)/.exec(text) ?? [];
      return program ? readFileSync(this.objects + program, "utf8") : text;
    };
    return Object.fromEntries(readdirSync(`${link}/bin`).map((name) => [name, read(name)]));
  }

  generations() {
    const folder = dirname(this.profile);
    const links = readdirSync(folder).filter((name) => /^default-\d+-link$/.test(name));
    return links.map((name) => `${folder}/${name}`);
  }

  /** Real Nix hashes every path. It would forget a vanished one and still succeed, so its words count too. */
  async expectSound() {
    const { status, stderr } = await this.scratch.spawn(locate("nix-store"), [
      "--verify",
      "--check-contents",
    ]);
    const complaints = stderr.split("\n").filter((line) => !/^(reading|checking|$)/.test(line));
    expect({ status, complaints }).toEqual({ status: 0, complaints: [] });
  }

  /** After a collection, every generation is whole, and nothing is left of the fault in the store's folder. */
  async expectTidy() {
    await this.collect();
    for (const link of this.generations()) expect(this.programsIn(link)).toHaveProperty("pager", "pager-1");
    const valid = await this.withStore((store) => store.index.allPaths());
    expect(readdirSync(this.objects).sort()).toEqual([".links", ...valid].sort());
  }
}
