import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { fixedTo, lacksSandbox, openWorkshop, processesWith } from "../support/builds.js";
import { withMake } from "../support/derivations.js";
import { createScratch, firnPath } from "../support/scratch.js";

const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 20 });

/** Root runs the tests of a plain user as nobody, if nobody can run this checkout. */
const plainUser = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
const plainUserCanRun =
  spawnSync(process.execPath, [firnPath, "--version"], { ...plainUser, env: {} }).status === 0;

describe.skipIf(lacksSandbox())("firn build", () => {
  test.skipIf(!plainUserCanRun)("builds for /nix/store in a sandbox, as a plain user", async () => {
    const scratch = createScratch({ privateRoot: true });
    const file = scratch.write(
      "default.nix",
      `${withMake()} let input = make "input" "mkdir -p $out/closed; id > $out/id; chmod 0 $out/closed $out" { };
      in make "top" "! touch \${input}/new; mkdir -p locked/in; chmod 0 locked; cat \${input}/id; ln -s \${input} $out" { }`,
    );
    if (plainUser.uid) execFileSync("chown", ["-R", `${plainUser.uid}:${plainUser.gid}`, scratch.folder]);

    const [{ outputs }] = await scratch.firnJson(["build", "--file", file], plainUser);
    expect(outputs.out).toMatch(/^\/nix\/store\/\w{32}-top$/);
    expect(await scratch.firn(["log", "--file", file], plainUser)).toMatch(
      /Read-only file system\nuid=1000\(nixbld\) gid=100\(nixbld\)/,
    );
    expect(readdirSync(scratch.path("tmp"))).toEqual([]);
  });

  test("calls a file that is a function, and builds each package of a set or a list", async () => {
    const scratch = createScratch();
    const file = scratch.write(
      "default.nix",
      `{ name ? "one" }: ${withMake()} { first = make name "touch $out" { }; other = 1; pair = make "pair" "touch $out $dev" { outputs = [ "out" "dev" ]; }; }`,
    );
    const build = (...args) => scratch.firnJson(["build", "--dry-run", "--file", file, ...args]);
    const names = (results) =>
      results.map(({ outputs }) => Object.values(outputs).map((path) => /\w{32}-(.*)/.exec(path)[1]));
    expect(names(await build("--argstr", "name", "two"))).toEqual([["two"], ["pair-dev", "pair"]]);
    expect(names(await build("pair.all"))).toEqual([["pair-dev", "pair"]]);
  });

  test("a failure exits 100 and points to the log, which `firn log` prints", async () => {
    const shop = await openWorkshop();
    const { scratch } = shop;
    const failing = await shop.derive("failing", "echo first; echo last; false");
    const { status, stderr } = await scratch.tryFirn(["build", `${failing.drv}^out`, "--log-lines", "1"]);
    expect(status).toBe(100);
    expect(stderr).toMatch(/last\n.*firn log /s);
    expect(stderr).not.toContain("first");
    expect(await scratch.firn(["log", failing.drv])).toBe("first\nlast");
  });

  test("with --keep-going the exit status tells of every kind of failure", async () => {
    const shop = await openWorkshop({ config: "sandbox = relaxed" });
    const file = shop.scratch.write("file", "before");
    const targets = [
      await shop.derive("noisy", "head -c 16 /dev/urandom > $out"),
      await shop.derive("changed", `cat ${file} > $out`, fixedTo("before")),
    ];
    await shop.build(targets);
    shop.scratch.write("file", "after");
    const args = ["build", "--keep-going", "--rebuild", ...targets.map(({ drv }) => `${drv}^out`)];
    expect((await shop.scratch.tryFirn(args)).status).toBe(102 | 104);
  });

  test.each([
    ["SIGINT", "true"],
    ["SIGINT", "false"],
    ["SIGKILL", "true"],
    ["SIGKILL", "false"],
  ])("%s ends every builder, and the next build starts clean (sandbox = %s)", async (signal, sandbox) => {
    const shop = await openWorkshop({ config: `sandbox = ${sandbox}` });
    const meeting = shop.scratch.path("home");
    const script = `mkdir $out; [ -e ${meeting}/started ] || { (setsid sh -c 'touch ${meeting}/started; sleep 9999; :' &); sleep 9999; }`;
    const endless = await shop.derive("endless", script);
    const run = shop.scratch.tryFirn(["build", `${endless.drv}^out`, "--sandbox-paths", meeting]);
    await eventually(() => expect(existsSync(`${meeting}/started`)).toBe(true));
    run.child.kill(signal);

    expect(await run).toMatchObject(signal === "SIGINT" ? { status: 130 } : { signal });
    await eventually(() => expect(processesWith(meeting)).toEqual([]));
    expect(await shop.info(endless)).toBeUndefined();
    expect(await shop.build(endless, { "sandbox-paths": meeting })).toEqual({ out: endless.out });
  });
});

describe.skipIf(lacksSandbox())("firn store build-trace", () => {
  test("shows and deletes entries", async () => {
    const shop = await openWorkshop({ config: "extra-experimental-features = ca-derivations" });
    const floating = await shop.derive("floating", "echo built; touch $out", { kind: "floating" });
    const { out } = await shop.build(floating);
    const id = `${floating.drv}^out`;

    expect(await shop.scratch.firnJson(["realisation", "info", id])).toEqual([
      {
        key: { drvPath: floating.drvPath, outputName: "out" },
        value: { outPath: shop.store.directory.parse(out), signatures: [] },
      },
      { opaquePath: out },
    ]);
    await shop.scratch.firn(["store", "build-trace", "delete", id]);
    expect((await shop.scratch.tryFirn(["store", "build-trace", "info", id])).status).toBe(1);
  });
});
