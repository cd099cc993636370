import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { planRealisation } from "../../src/build/plan.ts";
import { derivationObject } from "../../src/store/write-derivation.ts";
import { hashBytes } from "../../src/formats/hash.ts";
import { lacksSandbox, openWorkshop, processesWith } from "../support/builds.js";
import { lacks } from "../support/programs.js";

const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 20 });
const until = (file) => `until [ -e ${file} ]; do sleep 0.02; done`;

/** `meeting` is a folder that builders and the test can all write to. */
async function open(config = "") {
  const shop = await openWorkshop({ config });
  shop.scratch.write("meeting/.keep", "");
  const meeting = shop.scratch.path("meeting");
  shop.scratch.write("etc/nix.conf", `${shop.scratch.read("etc/nix.conf")}sandbox-paths = ${meeting}\n`);
  return { shop, meeting };
}

describe.skipIf(lacksSandbox())("the scheduler", () => {
  test("runs as many builds at once as max-jobs allows, and no more", async () => {
    const { shop, meeting } = await open();
    const targets = [];
    for (const name of ["a", "b", "c", "d", "e"]) {
      // No build ends before three have begun.
      const script = `touch ${meeting}/${name}; until [ $(ls ${meeting} | wc -l) -ge 3 ]; do sleep 0.02; done; touch $out`;
      targets.push(await shop.derive(name, script));
    }
    await shop.build(targets, { "max-jobs": 3 });
    let running = 0;
    const counts = shop.emitted.map(({ type }) => (running += { start: 1, stop: -1 }[type] ?? 0));
    expect(Math.max(...counts)).toBe(3);
    expect((await shop.failure(await shop.derive("f", ""), { "max-jobs": 0 })).code).toBe("cannot-build");
  });

  test.each(["true", "false"])(
    "a failure ends the other builds, and alone is reported (sandbox = %s)",
    async (sandbox) => {
      const { shop, meeting } = await open(`sandbox = ${sandbox}`);
      const slow = await shop.derive("slow", `touch $out ${meeting}/started; ${until(`${meeting}/never`)}`);
      const failing = await shop.derive("failing", `${until(`${meeting}/started`)}; false`);
      const error = await shop.failure(await shop.derive("top", `cat ${slow} ${failing}`), { "max-jobs": 2 });

      expect(error.details.drvPath).toBe(failing.drv);
      expect(shop.emitted.filter(({ type }) => type === "error")).toEqual([]);
      expect(existsSync(shop.locate(slow))).toBe(false);
      await eventually(() => expect(processesWith(`${meeting}/never`)).toEqual([]));
    },
  );

  test("--keep-going builds all that it can, and reports each cause once", async () => {
    const { shop } = await open();
    const [first, second] = [await shop.derive("first", "exit 1"), await shop.derive("second", "exit 2")];
    const fine = await shop.derive("fine", "touch $out");
    const tops = [
      await shop.derive("one", `: ${first} ${second} ${fine}`),
      await shop.derive("two", `: ${first}`),
    ];
    const error = await shop.failure(tops, { "keep-going": true, "max-jobs": 1 });

    const reported = shop.emitted.flatMap((event) => event.error?.details.drvPath ?? []);
    expect(reported.sort()).toEqual([first.drv, second.drv].sort());
    expect(error.code).toBe("build-failed");
    expect(error.details.failures).toHaveLength(2);
    expect(await shop.info(fine)).toBeDefined();
  });

  test("--keep-failed keeps the build's folder", async () => {
    const { shop } = await open();
    await shop.failure(await shop.derive("kept", "touch evidence; false"), {
      "keep-failed": true,
      "build-dir": "builds",
    });
    const [, folder] = /'(.*)'/.exec(shop.emitted.find(({ level }) => level === "notice").text);
    expect(folder.startsWith(shop.scratch.path("builds"))).toBe(true);
    expect(readdirSync(folder)).toEqual(["evidence"]);
  });

  test.each([
    ["timeout", 1, "while :; do echo; sleep 0.1; done", "build-timeout"],
    ["max-silent-time", 1, "sleep 9999", "build-timeout"],
    ["max-build-log-size", 100, "yes", "limit-exceeded"],
  ])("%s stops a builder", async (setting, value, script, code) => {
    const { shop } = await open();
    const error = await shop.failure(await shop.derive("endless", script), { [setting]: value });
    expect(error).toMatchObject({ code, hint: expect.stringContaining(setting) });
  });

  test("the post-build hook hears of each build, and its failure is reported", async () => {
    const { shop, meeting } = await open();
    const hook = shop.scratch.write(
      "hook",
      `#!/bin/sh\necho $DRV_PATH $OUT_PATHS >> ${meeting}/heard; [ ! -e refuse ]`,
      0o755,
    );
    const input = await shop.derive("input", "touch $out $dev", { outputs: ["out", "dev"] });
    const top = await shop.derive("top", `cp ${input} $out`);
    await shop.build(top, { "post-build-hook": hook });
    expect(shop.scratch.read("meeting/heard")).toBe(
      `${input.drv} ${[input.out, input.dev].sort().join(" ")}\n${top.drv} ${top}\n`,
    );

    shop.scratch.write("refuse", "");
    const error = await shop.failure(await shop.derive("refused", "touch $out"), { "post-build-hook": hook });
    expect(error.code).toBe("program-failed");
  });

  describe.skipIf(lacks("nix-store"))("and real Nix build a path once between them", () => {
    async function contested() {
      const { shop, meeting } = await open();
      const script = `echo run >> ${meeting}/runs; ${until(`${meeting}/go`)}; touch $out`;
      const begun = () => eventually(() => expect(existsSync(`${meeting}/runs`)).toBe(true));
      return {
        shop,
        begun,
        target: await shop.derive("once", script),
        go: () => writeFileSync(`${meeting}/go`, ""),
      };
    }

    test("when Nix is first", async () => {
      const { shop, begun, target, go } = await contested();
      const nix = shop.scratch.nix(["nix-store", "--realise", target.drv]);
      await begun();
      const firn = shop.build(target);
      await eventually(() => expect(shop.emitted.at(-1).text).toContain("waiting for the lock"));
      go();
      await Promise.all([nix, firn]);
      expect(shop.scratch.read("meeting/runs")).toBe("run\n");
    });

    test("when Firn is first", async () => {
      const { shop, begun, target, go } = await contested();
      const firn = shop.build(target);
      await begun();
      const nix = shop.scratch.spawn("nix-store", [
        "--realise",
        target.drv,
        "--option",
        "build-poll-interval",
        "1",
      ]);
      nix.child.stderr.on("data", (text) => text.includes("waiting for lock") && go());
      await firn;
      expect((await nix).status).toBe(0);
      expect(shop.scratch.read("meeting/runs")).toBe("run\n");
    });
  });

  test("plans a chain of 10,000 in order, and reports only the failure at its bottom", async () => {
    const { shop } = await open();
    const { store } = shop;
    const bottom = await shop.derive("bottom", "false");
    const chain = [bottom.drvPath];
    const objects = Array.from({ length: 10_000 }, (_, index) => {
      const path = store.directory.outputPath("link", "out", hashBytes("sha256", `${index}`));
      const object = derivationObject(store.directory, {
        ...{
          name: "link",
          system: "any",
          builder: "none",
          args: [],
          env: new Map(),
          inputSources: new Set(),
        },
        outputs: new Map([["out", { kind: "input-addressed", path }]]),
        inputDerivations: new Map([[chain.at(-1), new Set(["out"])]]),
      });
      chain.push(object.info.path);
      return object;
    });
    await store.add(objects);

    const top = { kind: "built", drvPath: chain.at(-1), outputs: "all" };
    expect((await planRealisation(store, [top], shop.scratch.context())).build).toEqual(chain);
    expect((await shop.failure(top)).details.drvPath).toBe(bottom.drv);
  });
});
