import { closeSync, existsSync, openSync } from "node:fs";
import { expect, test } from "vitest";
import { lockPath, tryLockFile, tryLockPath } from "../../src/system/files/locks.ts";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

test.skipIf(lacks("flock"))("a lock excludes another program's flock", async () => {
  const scratch = createScratch();
  const lock = tryLockPath(scratch.path("p"));
  expect((await scratch.spawn("flock", ["--nonblock", "p.lock", "true"])).status).toBe(1);
  lock.release();
  expect(existsSync(scratch.path("p.lock"))).toBe(false);
});

test("shared locks exclude only an exclusive one", () => {
  const file = createScratch().write("file", "");
  const fds = [0, 1, 2].map(() => openSync(file, "r"));
  expect([
    tryLockFile(fds[0], "shared"),
    tryLockFile(fds[1], "shared"),
    tryLockFile(fds[2], "exclusive"),
  ]).toEqual([true, true, false]);
  fds.forEach((fd) => closeSync(fd));
});

test("waiters take turns", async () => {
  const scratch = createScratch();
  let holders = 0;
  const seen = await Promise.all(
    Array.from({ length: 10 }, async () => {
      const lock = await lockPath(scratch.path("p"), scratch.context());
      const together = ++holders;
      await new Promise((resolve) => setTimeout(resolve, 2));
      holders--;
      lock.release();
      return together;
    }),
  );
  expect(seen).toEqual(Array(10).fill(1));
});

test("a wait can be aborted", async () => {
  const scratch = createScratch();
  const held = tryLockPath(scratch.path("p"));
  await expect(
    lockPath(scratch.path("p"), scratch.context({}, { signal: AbortSignal.timeout(10) })),
  ).rejects.toThrow(/abort/);
  held.release();
});
