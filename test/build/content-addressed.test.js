import { basename } from "node:path";
import { describe, expect, test } from "vitest";
import { OutputLocator, realisationsOf } from "../../src/build/build-trace.ts";
import { generateKeyPair } from "../../src/formats/signature.ts";
import { copyClosure, copyRealisations } from "../../src/store/copy.ts";
import { fixedTo, lacksSandbox, openWorkshop } from "../support/builds.js";
import { openForTest } from "../support/caches.js";
import { lacks, lacksOldNix } from "../support/programs.js";
import { startDaemon } from "../support/servers.js";

const features = "extra-experimental-features = ca-derivations impure-derivations";
const open = (options) => openWorkshop({ privateRoot: true, config: features, ...options });
const floating = { kind: "floating" };

/** `seed` changes the bottom derivation, but not what it makes. */
async function recipes(shop, seed = 1) {
  const script = "mkdir $out; echo $out $out > $out/self; ln -s $out $out/link; echo $out $dev > $dev";
  const bottom = await shop.derive("bottom", script, { ...floating, outputs: ["out", "dev"], seed });
  const middle = await shop.derive("middle", `echo ${bottom.dev} $out > $out`, floating);
  const top = await shop.derive("top", `echo ${middle} $out > $out`);
  return { bottom, middle, top };
}

describe.skipIf(lacksSandbox())("content-addressed derivations", () => {
  // Nix 2.17 to 2.34 hash self-references otherwise than the versions before and after them.
  test.skipIf(lacksOldNix())("get the same paths and contents as with real Nix", async () => {
    const [shop, oracle] = [await open(), await open({ oldNix: true })];
    const { top } = await recipes(shop);
    await recipes(oracle);
    // Nix changes the schema for this feature, and waits until it is alone with the store.
    await oracle.store.close();
    const { out } = await shop.build(top);

    expect(await oracle.scratch.nix(["nix-store", "--realise", top.drv])).toBe(out);
    for (const path of (await oracle.scratch.nix(["nix-store", "--query", "--requisites", out])).split(
      "\n",
    )) {
      const { narHash, references, contentAddress } = await oracle.info(path);
      expect(await shop.info(path)).toMatchObject({ narHash, references, contentAddress });
    }
  });

  describe.skipIf(lacks("nix"))("that Nix 2.34 has built, whose entries are named by hashes,", () => {
    async function builtByNix() {
      const maker = await open();
      const made = await recipes(maker);
      await maker.store.close();
      const { secretKey, publicKey } = generateKeyPair("team");
      const key = maker.scratch.write("key", secretKey);
      const build = (drv) =>
        maker.scratch.nix([
          "nix",
          "build",
          `${drv}^out`,
          "--no-link",
          "--print-out-paths",
          "--secret-key-files",
          key,
        ]);
      return { maker, made, publicKey, out: await build(made.top.drv), middle: await build(made.middle.drv) };
    }

    test("are not built again in that store, and are known through its daemon", async () => {
      const { maker, made, out, middle } = await builtByNix();
      const firn = (...args) =>
        maker.scratch.tryFirn([...args, `${made.middle.drv}^out`, `${made.top.drv}^out`]);
      const stdout = `${middle}\n${out}\n`;
      expect(await firn("build", "--no-link", "--print-out-paths")).toMatchObject({ stdout, stderr: "" });
      const { socket } = await startDaemon(maker.scratch);
      const known = await firn("path-info", "--store", `unix://${socket}?root=${maker.scratch.path("root")}`);
      expect(known.stdout.split("\n").sort(), known.stderr).toEqual(stdout.split("\n").sort());
    });

    test("come from its cache, only with a trusted signature, and are remembered", async () => {
      const { maker, made, publicKey, middle } = await builtByNix();
      const substituters = `file://${maker.scratch.path("cache")}`;
      await maker.scratch.nix(["nix", "copy", "--to", substituters, `${made.middle.drv}^out`]);
      const [trusting, wary] = [await open(), await open()];

      const wanted = (await recipes(trusting)).middle;
      expect(await trusting.build(wanted, { substituters, "trusted-public-keys": publicKey })).toEqual({
        out: middle,
      });
      expect(trusting.built).toEqual([]);
      expect(await trusting.build(wanted)).toEqual({ out: middle });

      await wary.build((await recipes(wary)).middle, { substituters });
      expect(wary.built).toEqual(["bottom", "middle"]);
    });
  });

  test.each(["true", "false"])(
    "an input rebuilt to the same content rebuilds nothing above it (sandbox = %s)",
    async (sandbox) => {
      const shop = await openWorkshop({ config: `${features}\nsandbox = ${sandbox}` });
      const before = await shop.build((await recipes(shop, 1)).top);
      expect(shop.built).toEqual(["bottom", "middle", "top"]);

      const { top, bottom } = await recipes(shop, 2);
      expect(await new OutputLocator(shop.store).locate({ ...top, output: "out" })).toBeUndefined();
      expect(await shop.build(top)).toEqual(before);
      expect(shop.built).toEqual(["bottom"]);
      const { out } = await shop.build(bottom);
      expect(shop.emitted).toEqual([]);
      expect(shop.read(`${out}/self`)).toBe(`${out} ${out}\n`);
      await shop.build(bottom, { mode: "check" });
      expect(shop.built).toEqual(["bottom"]);
    },
  );

  test("are found in a cache through its build trace, if that is signed", async () => {
    const [maker, shop] = [await open(), await open()];
    const { secretKey, publicKey } = generateKeyPair("team-1");
    const { middle } = await recipes(maker);
    const { out } = await maker.build(middle, { "secret-key-files": maker.scratch.write("key", secretKey) });
    const [substituters, context] = [`file://${maker.scratch.path("cache")}`, maker.scratch.context()];
    const cache = await openForTest(`${substituters}?compression=none`, context);
    await copyClosure(maker.store, cache, [basename(out)], context);
    await copyRealisations(cache, await realisationsOf(maker.store, [{ ...middle, output: "out" }]), context);

    await recipes(shop);
    const downloadOnly = { substituters, "max-jobs": 0 };
    expect((await shop.failure(middle, downloadOnly)).code).toBe("cannot-build");
    expect(await shop.build(middle, { ...downloadOnly, "trusted-public-keys": publicKey })).toEqual({ out });
    expect(await shop.build(middle, { "max-jobs": 0 })).toEqual({ out });
  });

  test("a result that contradicts the build trace is refused until its entry is deleted", async () => {
    const shop = await open();
    const noisy = await shop.derive("noisy", "head -c 16 /dev/urandom > $out", floating);
    const { out } = await shop.build(noisy);
    expect((await shop.failure(noisy, { mode: "check" })).code).toBe("not-reproducible");
    await shop.store.direct.invalidate(basename(out));

    expect((await shop.failure(noisy)).code).toBe("build-trace-conflict");
    await shop.store.buildTrace.delete([{ ...noisy, output: "out" }]);
    expect((await shop.build(noisy)).out).not.toBe(out);
  });

  test("need their experimental feature", async () => {
    const shop = await openWorkshop();
    for (const kind of ["floating", "impure"]) {
      expect((await shop.failure(await shop.derive("any", "touch $out", { kind }))).code).toBe(
        "feature-disabled",
      );
    }
  });
});

describe.skipIf(lacksSandbox())("impure derivations", () => {
  test("are built every time, leave no trace, and serve only impure and fixed-output ones", async () => {
    const shop = await open();
    const impure = await shop.derive("impure", "echo $WORD > $out", {
      kind: "impure",
      impureEnvVars: "WORD",
    });
    const above = await shop.derive("above", `cat ${impure} ${impure} > $out`, { kind: "impure" });
    for (const WORD of ["one", "two"]) {
      expect(shop.read((await shop.build(above, { env: { WORD } })).out)).toBe(`${WORD}\n${WORD}\n`);
    }
    expect(await shop.store.buildTrace.query({ ...impure, output: "out" })).toBeUndefined();

    const fixed = await shop.derive("fixed", `cp ${impure} $out`, fixedTo("three\n"));
    const pure = await shop.derive("pure", `cp ${fixed} $out`);
    expect(shop.read((await shop.build(pure, { env: { WORD: "three" } })).out)).toBe("three\n");
    const error = await shop.failure(await shop.derive("tainted", `cp ${impure} $out`));
    expect(error.message).toContain("depends on impure derivation");
    expect(shop.built).toEqual([]);
  });
});
