// Files that a disk, a crash or a careless hand has spoiled. test/store/collector.test.js has the plainer cases.
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lacksSandbox } from "../support/builds.js";
import { fillCache, objectOf, serveFolder } from "../support/caches.js";
import { createScratch, firnPath } from "../support/scratch.js";
import { count, isLong, randomFor, report, seed, timeout } from "./plan.js";
import { prepare } from "./world.js";

const pageSize = 4096;
const noise = (random, length) => Buffer.from(Array.from({ length }, () => random(256)));

function overwrite(bytes, part, offset) {
  part.copy(bytes, offset);
  return bytes;
}

/** Each gives a file's new contents. */
const damages = {
  "cut short": (bytes, random) => bytes.subarray(0, random(bytes.length)),
  "a page of noise": (bytes, random) =>
    overwrite(bytes, noise(random, pageSize), random(Math.ceil(bytes.length / pageSize)) * pageSize),
  "a bad header": (bytes, random) => overwrite(bytes, noise(random, 4), random(Math.min(bytes.length, 96))),
};

function change(file, damage) {
  chmodSync(file, 0o644);
  writeFileSync(file, damage(readFileSync(file)));
}

const replacing = (text, other) => (bytes) => {
  expect(bytes.includes(text), text).toBe(true);
  return Buffer.from(bytes.toString("latin1").replaceAll(text, other), "latin1");
};

/** Each cache, by its place, with a command that fills it, and pairs of a text in it and a misspelling. */
const caches = {
  async "binary-caches-v1.sqlite"(scratch) {
    const object = objectOf("hello");
    const { url, requests } = await serveFolder(await fillCache(scratch, "cache", [object]));
    return {
      args: ["path-info", "--store", url, object.full],
      requests,
      typos: [
        ["NarHash", "NarHush"],
        ["seal ", "seam "],
      ],
    };
  },

  async "search-v1"(scratch) {
    const source = `builtins.trace "evaluating" { hello = { type = "derivation"; name = "hello-1"; }; }`;
    return {
      args: ["search", "--file", scratch.write("set.nix", source), "hello"],
      typos: [['set.nix",', 'set.nix";']],
    };
  },

  async evaluations(scratch) {
    return {
      args: ["eval", "--file", scratch.write("answer.nix", '"answer"')],
      typos: [['"value"', '"valve"']],
    };
  },

  async fetch(scratch) {
    scratch.write("site/file", "contents");
    const { url, requests } = await serveFolder(scratch.path("site"));
    const args = ["eval", "--impure", "--no-eval-cache", "--expr", `builtins.fetchurl "${url}/file"`];
    return { args, requests, typos: [['"value":{"', '"value":{"x']] };
  },
};

test.for(Object.keys(caches))("a damaged cache in %s is rebuilt unasked", { timeout }, async (place) => {
  const scratch = createScratch({ privateRoot: true });
  const { args, requests = [], typos } = await caches[place](scratch);
  const answer = await scratch.firn([...args, "--json"]);
  const folder = join(scratch.home, ".cache/firn");
  const files = readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((file) => file.includes(place) && statSync(file).isFile() && statSync(file).size > 0)
    // SQLite makes this index anew in each first process that opens the database.
    .filter((file) => !file.endsWith("-shm"));
  expect(files).not.toEqual([]);
  const sound = files.map((file) => readFileSync(file));

  const random = randomFor(place);
  const kinds = Object.values(damages);
  const drawn = Array.from({ length: Math.ceil(count / 20) }, () => kinds[random(kinds.length)]);
  const withoutEnd = (bytes) => bytes.subarray(0, -100);
  for (const damage of [...typos.map((pair) => replacing(...pair)), withoutEnd, ...drawn]) {
    files.forEach((file, index) => change(file, () => damage(Buffer.from(sound[index]), random)));
    expect(await scratch.firn([...args, "--json"]), `seed ${seed}: ${damage.name}`).toBe(answer);
    if (!isLong && damage !== drawn.at(-1)) continue;
    // It serves again: no server is asked, and it is not given up for one in memory.
    const asked = requests.length;
    const { stderr } = await scratch.tryFirn([...args, "--verbose"]);
    expect([requests.length, stderr]).toEqual([asked, expect.not.stringContaining("afresh")]);
  }
  report(`${place}: ${typos.length + 1 + drawn.length} damages`);
});

describe("the collector deletes nothing, not even generations, and says why", { timeout }, () => {
  const contents = (world) => [readdirSync(world.objects), world.generations()];

  test("if the store's database is damaged", async () => {
    const { world, args } = await prepare("gc");
    const database = world.scratch.path("var/nix/db/db.sqlite");
    const before = contents(world);
    const library = before[0].find((name) => name.endsWith("-library-1"));
    const random = randomFor("store database");
    // A changed letter in the row of a live path, where its index still has the true name.
    const misspell = replacing(`${library}sha256:`, `${library.slice(0, -1)}2sha256:`);
    const drawn = Array.from(
      { length: Math.ceil(count / 10) },
      (_, index) => Object.values(damages)[index % 2],
    );
    for (const damage of [misspell, ...drawn]) {
      await world.reset();
      change(database, (bytes) => damage(bytes, random));
      const { stdout } = await world.scratch.tryFirn([...args, "--json"]);
      expect(JSON.parse(stdout).error, `seed ${seed}: ${damage.name}`).toMatchObject({
        code: "store-damaged",
        message: expect.stringContaining(database),
      });
      expect(contents(world)).toEqual(before);
    }
    report(`store database: ${drawn.length + 1} damages`);
  });

  test.skipIf(lacksSandbox())("if a folder that may hold a root cannot be read", async () => {
    const { world, args } = await prepare("gc");
    const before = contents(world);
    const folders = ["var/nix/gcroots/auto", "var/nix/profiles/per-user", "var/nix/temproots", "home/.local"];
    for (const folder of folders.map((name) => world.scratch.path(name))) {
      chmodSync(folder, 0);
      // In a user namespace with another id, even root has only an owner's rights.
      const command = ["--map-user=1000", process.execPath, firnPath, ...args, "--json"];
      const { stdout } = await world.scratch.spawn("unshare", command);
      chmodSync(folder, 0o755);
      expect(JSON.parse(stdout).error).toMatchObject({
        code: "permission-denied",
        message: expect.stringContaining(folder),
      });
      expect(contents(world)).toEqual(before);
    }
  });
});
