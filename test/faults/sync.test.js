// What a loss of power would keep is read from the order of the system calls.
import { describe, expect, test } from "vitest";
import { walkTree } from "../../src/system/files/disk-trees.ts";
import { lacksSandbox } from "../support/builds.js";
import { lacks } from "../support/programs.js";
import { trace } from "./strace.js";
import { prepare } from "./world.js";

describe.skipIf(lacks("strace") || lacksSandbox())("a trace shows", () => {
  test.each(["substitute", "build"])(
    "that %s syncs data, registers it, and only then links to it",
    async (name) => {
      const { world, args } = await prepare(name);
      const validPaths = () => world.withStore((store) => store.index.allPaths());
      const old = await validPaths();
      const { status, stderr, calls } = await trace(world.scratch, args);
      expect(status, stderr).toBe(0);
      const next = (from, wanted) => calls.findIndex((call, index) => index > from && wanted(call));
      const syncs = (file) => (call) =>
        call.name === "syncfs" || (/sync$/.test(call.name) && call.text.includes(`${file}>`));
      const renames = (file) => (call) => /^rename/.test(call.name) && call.text.includes(`${file}"`);
      const log = "db.sqlite-wal";
      const switched = next(-1, renames(name === "build" ? "/result" : world.profile));

      const added = (await validPaths()).filter((path) => !old.includes(path));
      expect(added.length).toBeGreaterThanOrEqual(4);
      for (const path of added) {
        const place = `${world.objects}/${path}`;
        const placed = calls.findLastIndex(
          (call) => /^(rename|openat)/.test(call.name) && call.text.includes(`"${place}"`),
        );
        const registered = next(placed, (call) => call.name === "pwrite64" && call.text.includes(log));
        const files = [...walkTree(place)].filter(({ type }) => type !== "symlink").map((file) => file.path);
        for (const file of [...files, world.objects])
          expectInOrder(file, placed, next(placed, syncs(file)), registered);
        expectInOrder(path, registered, next(registered, syncs(log)), switched);
      }
      if (name === "build") return;
      const folder = syncs("/profiles");
      const linked = next(-1, renames("-2-link"));
      const rooted = next(linked, syncs("/gcroots/auto"));
      expectInOrder("the generation", linked, rooted, next(rooted, folder), switched, next(switched, folder));
    },
  );
});

function expectInOrder(subject, ...positions) {
  expect(positions, subject).not.toContain(-1);
  expect(positions, subject).toEqual(positions.toSorted((a, b) => a - b));
}
