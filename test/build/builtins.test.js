import { readlinkSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { FileClashError, mergePackages } from "../../src/build/merge-packages.ts";
import { hashBytes } from "../../src/formats/hash.ts";
import { narOfFile } from "../../src/formats/nar/write.ts";
import { logicalTree } from "../../src/store/rootless/logical-tree.ts";
import { collectBytes } from "../../src/system/text/bytes.ts";
import { compress } from "../../src/system/compression/index.ts";
import { fixedTo, lacksSandbox, openWorkshop } from "../support/builds.js";
import { serve } from "../support/http-server.js";
import { lacks } from "../support/programs.js";

const builtin = (shop, name, attributes) =>
  shop.derive(name, "", { builder: `builtin:${name}`, system: "builtin", args: [], ...attributes });

/** A package with these files, each holding its own name. `more` is run in it. */
function packageOf(shop, name, files, more = "") {
  return shop.derive(
    name,
    `mkdir $out; cd $out; for f in ${files}; do mkdir -p $(dirname $f); echo $f > $f; done; ${more}`,
  );
}

describe.skipIf(lacks("busybox"))("builtin:fetchurl", () => {
  test("downloads a file, a program or a compressed archive, even with -j0 and no namespaces", async () => {
    const shop = await openWorkshop({ privateRoot: true });
    const nar = (executable) => narOfFile(Buffer.from("data"), executable);
    const packed = await collectBytes(compress("xz", [nar(false)]));
    const { url } = await serve((request, response) =>
      response.end(request.url.endsWith(".xz") ? packed : "data"),
    );
    const tree = (executable) => ({ address: { method: "nar", hash: hashBytes("sha256", nar(executable)) } });
    const targets = [
      await builtin(shop, "fetchurl", { url, ...fixedTo("data") }),
      await builtin(shop, "fetchurl", { url, executable: 1, ...tree(true) }),
      await builtin(shop, "fetchurl", { url: `${url}/a.nar.xz`, unpack: 1, ...tree(false) }),
    ];
    shop.scratch.write("bin/unshare", "#!/bin/sh\nexit 1", 0o755);
    await shop.build(targets, { "max-jobs": 0, env: { PATH: shop.scratch.path("bin") } });
    expect(targets.map((target) => shop.read(target))).toEqual(["data", "data", "data"]);
    expect(statSync(shop.locate(targets[1])).mode & 0o777).toBe(0o555);
  });

  test("tries hashed mirrors first, and explains its failures", async () => {
    const shop = await openWorkshop();
    const mirrored = `/sha256/${hashBytes("sha256", "data").hex}`;
    const { url } = await serve((request, response) =>
      response.writeHead(request.url === mirrored ? 200 : 404).end("data"),
    );
    const file = await builtin(shop, "fetchurl", { url: `${url}/gone`, ...fixedTo("data") });

    expect(await shop.failure(file)).toMatchObject({
      code: "build-failed",
      message: expect.stringContaining("404"),
    });
    await shop.build(file, { "hashed-mirrors": [`${url}/empty`, `${url}/`] });
    expect(shop.read(file)).toBe("data");
    expect((await shop.failure(await builtin(shop, "fetchurl", { url }))).message).toContain(
      "must be a fixed-output",
    );
    expect((await shop.failure(await builtin(shop, "other", {}))).message).toContain(
      "no builder 'builtin:other'",
    );
  });
});

describe.skipIf(lacksSandbox())("builtin:buildenv", () => {
  test.skipIf(lacks("nix-store"))("makes the same tree as real Nix", async () => {
    const shop = await openWorkshop({ privateRoot: true });
    const extra = await packageOf(shop, "extra", "bin/extra bin/tool");
    const first = await packageOf(
      shop,
      "first",
      "bin/tool lib/a share/info/dir share/only/deep .hidden log manifest.json nix-support/x",
      `ln -s lib lib64; ln -s gone bin/dangling; echo ${extra} > nix-support/propagated-user-env-packages`,
    );
    const second = await packageOf(shop, "second", "bin/tool bin/\xff lib64/b share/info/page");
    const inactive = await packageOf(shop, "inactive", "bin/inactive");
    const derivations = `true 5 1 ${first} true 4 1 ${second} false 1 1 ${inactive}`;
    const environment = await builtin(shop, "buildenv", { derivations, manifest: shop.busybox });

    await shop.build(environment);
    expect(readlinkSync(shop.locate(`${environment}/bin/tool`))).toBe(`${second}/bin/tool`);
    await shop.scratch.nix(["nix-store", "--realise", "--check", environment.drv]);
  });

  test("a clash names both packages and the file", async () => {
    const shop = await openWorkshop();
    const made = [
      await packageOf(shop, "a", "bin/tool"),
      await packageOf(shop, "b", "bin/tool"),
      await packageOf(shop, "c", "bin"),
    ];
    await shop.build(made);
    const [a, b, c] = made.map(String);
    const merge =
      (...packages) =>
      () =>
        mergePackages(
          packages.map(([path, priority]) => ({ path, priority })),
          logicalTree(shop.store),
          shop.scratch.context().events,
        );

    expect(merge([a, 5], [b, 5])).toThrow(FileClashError);
    expect(merge([a, 5], [b, 5])).toThrow(
      expect.objectContaining({ details: { file: "bin/tool", packages: [a, b].sort() } }),
    );
    expect(merge([c, 1], [a, 2])).toThrow(
      expect.objectContaining({ details: { file: "bin", packages: [c, a] } }),
    );
    expect(merge([a, 5], [a, 5])).not.toThrow();
  });
});

describe.skipIf(lacksSandbox())("builtin:unpack-channel", () => {
  test("names an archive's one folder after the channel", async () => {
    const shop = await openWorkshop({ privateRoot: true });
    const archiveOf = (folders) =>
      shop.derive("src.tar.gz", `mkdir ${folders}; echo 1 > a/default.nix; tar c ${folders} | gzip > $out`);
    const unpack = async (src, channelName = "stable") =>
      builtin(shop, "unpack-channel", { src, channelName });

    const { out } = await shop.build(await unpack(await archiveOf("a")));
    expect(shop.read(`${out}/stable/default.nix`)).toBe("1\n");
    expect((await shop.failure(await unpack(await archiveOf("a b")))).message).toContain(
      "exactly one top entry",
    );
    expect((await shop.failure(await unpack(await archiveOf("a"), "../up"))).message).toContain(
      "plain file name",
    );
    expect((await shop.failure(await unpack(shop.scratch.write("host.tar", "")))).message).toContain(
      "not one of",
    );
  });
});
