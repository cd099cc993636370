// The whole world moves onto a tmpfs, with more room each time until the command fits.
import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { lacksSandbox } from "../support/builds.js";
import { lacks } from "../support/programs.js";
import { firnPath } from "../support/scratch.js";
import { isLong, randomFor, report, seed, timeout } from "./plan.js";
import { prepare } from "./world.js";

/** For each thing that a disk runs out of: the mount option that leaves `$room` of it, and a short run's stride. */
const limits = {
  blocks: { option: "nr_blocks=$(($(stat -f -c '%b - %f' .) + room))", stride: 60 },
  inodes: { option: "nr_inodes=$(($(stat -f -c '%c - %d' .) + room))", stride: 40 },
};

/** Runs the command in the saved world, on a tmpfs. The world is then as the command left it. */
async function runWithRoom(world, limit, room, args) {
  const { scratch, saved } = world;
  const script = `
    disk=$PWD room=${room}
    mount -t tmpfs -o size=64m,nr_inodes=100000 none "$disk"
    cd "$disk"
    cp -a "$0/." .
    mount --options-mode ignore -o remount,${limits[limit].option} "$disk"
    "$@" || true
    rm -rf "$0.after"
    cp -a . "$0.after"`;
  const command = [process.execPath, firnPath, ...args, "--json"];
  const printed = await scratch.run("unshare", ["-rm", "sh", "-ec", script, saved, ...command]);
  await world.reset(`${saved}.after`);
  return JSON.parse(printed);
}

const cases = isLong
  ? ["install", "install in a private root", "substitute", "build", "optimise"].flatMap((name) =>
      Object.keys(limits).map((limit) => [name, limit]),
    )
  : [
      ["substitute", "blocks"],
      ["install", "inodes"],
    ];

describe.skipIf(lacks("nix-store") || lacksSandbox())("on a full disk", { timeout }, () => {
  test.each(cases)("%s that runs out of %s says so, and loses nothing", async (name, limit) => {
    const { world, args, before, after } = await prepare(name);
    const generations = world.generations();
    const random = randomFor(`${name} ${limit}`);
    const stride = () => (isLong ? 1 : 1 + random(limits[limit].stride));

    const recovered = new Set();
    let failures = 0;
    for (let room = 0; ; room += stride(), failures++) {
      const { error } = await runWithRoom(world, limit, room, args);
      const where = `with seed ${seed} and room for ${room} ${limit}: ${JSON.stringify(error)}`;
      await world.expectSound();
      if (!error) break;
      expect(error.code, where).toMatch(/^(disk-full|build-failed)$/);
      expect(error.hint, where).toContain("free some space");
      expect(world.state(), where).toEqual(before);
      expect(world.generations(), where).toEqual(generations);
      // Most steps fail in the same write as the one before, and leave the same behind.
      const outcome = [error.message, ...readdirSync(world.objects)].join().replace(/-\d+-\w+|-\w{6}\b/g, "");
      if (isLong && !recovered.has(outcome)) {
        recovered.add(outcome);
        await world.scratch.firn(args);
        expect(world.state(), where).toEqual(after);
      }
    }
    expect(failures).toBeGreaterThan(0);
    expect(world.state()).toEqual(after);
    report(`${name}: ran out of ${limit} at ${failures} points, in ${recovered.size} ways`);
  });

  test.each(Object.keys(limits))(
    "old generations are deleted and collected, with no %s left",
    async (limit) => {
      const { world, args, after } = await prepare("gc");
      expect(await runWithRoom(world, limit, 0, args)).toMatchObject({
        generations: { [world.profile]: [1] },
      });
      await world.expectSound();
      expect(world.state()).toEqual(after);
      expect((await world.collect()).paths).toEqual([]);
    },
  );
});
