// Kill -9 at a system call that is drawn from those with which a command changes the disk.
import { existsSync, readdirSync } from "node:fs";
import { dirname } from "node:path";
import { describe, expect, test } from "vitest";
import { isCanonicalFolder } from "../../src/store/files/canonical.ts";
import { walkTree } from "../../src/system/files/disk-trees.ts";
import { lacksSandbox } from "../support/builds.js";
import { lacks, locate } from "../support/programs.js";
import { count, randomFor, report, seed, timeout } from "./plan.js";
import { trace } from "./strace.js";
import { operations, prepare } from "./world.js";

const names = Object.keys(operations);
const shares = names.map((name, index) => [name, Math.floor((count + index) / names.length)]);

/** SQLite writes a transaction page by page. A kill after any of them leaves the same, so the first and the last do. */
function distinct(targets) {
  const fileOf = (call) => call?.name === "pwrite64" && /<(.*?)>/.exec(call.text)[1];
  return targets.filter(
    (call, index) =>
      !fileOf(call) || [index - 1, index + 1].some((other) => fileOf(targets[other]) !== fileOf(call)),
  );
}

/** Kills the command, and sees that it has done no harm. Gives the state that it left, or nothing if the kill missed. */
async function killAndRecover({ world, args, before, after }, target, meanwhile) {
  await world.reset();
  const { killedAt } = await trace(world.scratch, args, target);
  if (!killedAt) return undefined;
  try {
    const state = world.state();
    expect([before, after]).toContainEqual(state);
    await world.expectSound();
    await meanwhile?.();
    expect(world.state()).toEqual(state);

    await world.scratch.firn(args);
    await world.expectTidy();
    await world.expectSound();
    expect(world.state()).toEqual(after);
    return state;
  } catch (error) {
    error.message = `with seed ${seed}, after a kill at ${killedAt.text}\n${error.message}`;
    throw error;
  }
}

describe.skipIf(lacks("strace", "nix-store") || lacksSandbox())("after kill -9", { timeout }, () => {
  test.each(shares)(
    "in %s, all is old or new, and the next command works (%i times)",
    async (name, kills) => {
      const operation = await prepare(name);
      const { world, args, before } = operation;
      await world.reset();
      const traced = await trace(world.scratch, args);
      expect(traced.status, traced.stderr).toBe(0);
      const targets = distinct(traced.targets);

      const random = randomFor(name);
      // Nix's collector knows a generation of a private root only once that is complete.
      const collectors = [
        () => world.collect(),
        ...(name.includes("private") ? [] : [() => world.collectWithNix()]),
      ];
      const tally = { old: 0, new: 0, missed: 0 };
      for (let untried = []; tally.old + tally.new < kills;) {
        if (untried.length === 0) untried = [...targets];
        const [target] = untried.splice(random(untried.length), 1);
        const state = await killAndRecover(operation, target, collectors[random(3)]);
        tally[!state ? "missed" : JSON.stringify(state) === JSON.stringify(before) ? "old" : "new"]++;
        expect(tally.missed, "kills that missed the work").toBeLessThan(kills + 10);
      }
      report(`${name}: ${kills} kills among ${targets.length} points, ${JSON.stringify(tally)}`);
    },
  );

  test("just after a result link is made, the link is a root", async () => {
    const { world, args, after } = await prepare("build");
    const { targets } = await trace(world.scratch, args);
    const linked = targets.findIndex(({ name, text }) => /^rename/.test(name) && text.includes('/result"'));
    await world.reset();
    await trace(
      world.scratch,
      args,
      targets.slice(linked + 1).find(({ name }) => /^rename/.test(name)),
    );
    await world.collectWithNix();
    expect(world.state()).toEqual(after);
  });

  test("just after a builder is asked for, it is never started", async () => {
    const { world, args } = await prepare("build");
    const { scratch } = world;
    const { targets } = await trace(scratch, args);
    await world.reset();
    // The supervisor is held back until Firn is dead, as on a busy machine.
    const slowUnshare = `#!/bin/sh
      case $* in *supervisor*) ;; *) exec ${locate("unshare")} "$@" ;; esac
      while kill -0 $PPID; do sleep 0.02; done 2>/dev/null
      ${locate("unshare")} "$@"; touch ${scratch.path("ended")}`;
    scratch.env.PATH = `${dirname(scratch.write("slow/unshare", slowUnshare, 0o755))}:${scratch.env.PATH}`;
    await trace(
      scratch,
      args,
      targets.find(({ text }) => /mkdir.*\/drvs"/.test(text)),
    );
    await expect.poll(() => existsSync(scratch.path("ended")), { timeout: 60_000 }).toBe(true);
    const staging = readdirSync(world.objects).find((name) => name.endsWith(".chroot"));
    expect(readdirSync(`${world.objects}/${staging}/store`)).toEqual([]);
  });

  test("in optimise, the next run closes the folder that was left open", async () => {
    const { world, args } = await prepare("optimise");
    const { targets } = await trace(world.scratch, args);
    const openFolders = () =>
      [...walkTree(world.objects)].filter(
        ({ path, type }) => type === "directory" && /\/\w{32}-/.test(path) && !isCanonicalFolder(path),
      );
    await world.reset();
    await trace(
      world.scratch,
      args,
      targets.find(({ text }) => /chmod.*0555/.test(text)),
    );
    expect(openFolders()).toHaveLength(1);
    await world.scratch.firn(args);
    expect(openFolders()).toEqual([]);
  });
});
