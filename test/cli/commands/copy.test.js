import { readlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { countValidSignatures } from "../../../src/formats/signature.ts";
import { withMake } from "../../support/derivations.js";
import { fillCache, keys, objectOf, openForTest } from "../../support/caches.js";
import { lacks } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";

const library = objectOf("library");
const app = objectOf("app", [library]);

test("a closure is copied in order, with trust checked, signed and linked", async () => {
  const scratch = createScratch({ privateRoot: true });
  const cache = `file://${await fillCache(scratch, "cache", [library, app])}`;
  const refused = await scratch.tryFirn(["copy", "--from", cache, app.full, "--json"]);
  expect([refused.status, JSON.parse(refused.stdout).error.code]).toEqual([1, "untrusted-path"]);
  expect(await scratch.firn(["copy", "--from", cache, "--dry-run", app.full])).toBe(
    `${library.full}\n${app.full}`,
  );

  const trusting = ["--trusted-public-keys", keys.publicKey];
  const copied = await scratch.firnJson([
    "copy",
    "--from",
    cache,
    ...trusting,
    "-o",
    "result",
    "--profile",
    "./profile",
    app.full,
  ]);
  expect(copied).toEqual({
    paths: [library.full, app.full],
    narSize: library.info.narSize + app.info.narSize,
  });
  expect([readlinkSync(scratch.path("result")), readlinkSync(scratch.path("profile"))]).toEqual([
    app.full,
    "profile-1-link",
  ]);

  const second = `file://${scratch.path("second")}`;
  const alone = await scratch.tryFirn(["copy", "--to", second, "--no-recursive", "./result"]);
  expect(alone.stderr).toContain(`it refers to '${library.full}'`);
  await scratch.firn(["copy", "--to", second, "--all"]);

  const secret = await scratch.firn(["key", "generate-secret", "--key-name", "second-1"]);
  const publicKey = await scratch.firn(["key", "convert-secret-to-public"], { input: secret });
  const sign = [
    "store",
    "sign",
    "--store",
    second,
    "-k",
    scratch.write("second.key", secret),
    "-r",
    app.full,
  ];
  expect([await scratch.firnJson(sign), await scratch.firnJson(sign)]).toEqual([{ added: 2 }, { added: 0 }]);
  expect(await scratch.firnJson(["store", "copy-sigs", "-s", second, "-r", "./result"])).toEqual({
    added: 2,
  });
  const store = await openForTest(undefined, scratch.context());
  expect(
    countValidSignatures(store.directory, await store.queryPathInfo(library.path), [
      keys.publicKey,
      publicKey,
    ]),
  ).toBe(2);
});

test.skipIf(lacks("busybox"))(
  "a package is built for a cache, which then spares another store the build",
  async () => {
    const scratch = createScratch({
      config: "sandbox = false\nextra-experimental-features = ca-derivations",
    });
    const floating =
      '{ __contentAddressed = true; outputHashMode = "recursive"; outputHashAlgo = "sha256"; }';
    const file = scratch.write(
      "app.nix",
      `${withMake()} make "app" "echo \${make "part" "echo part > $out" ${floating}} > $out" ${floating}`,
    );
    const cache = `file://${scratch.path("cache")}`;
    const key = scratch.write("key", keys.secretKey);
    await scratch.firn(["copy", "--to", `${cache}?compression=none&secret-key=${key}`, "-f", file]);
    const path = await scratch.firn(["path-info", "--store", cache, "-f", file]);

    const elsewhere = ["--store", scratch.path("elsewhere"), "--trusted-public-keys", keys.publicKey];
    expect(
      await scratch.firn([
        "build",
        "-f",
        file,
        "-j0",
        "--no-link",
        "--print-out-paths",
        "--substituters",
        cache,
        ...elsewhere,
      ]),
    ).toBe(path);
  },
);
