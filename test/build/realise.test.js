import { createHash } from "node:crypto";
import { chmodSync, existsSync, lstatSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { countValidSignatures, generateKeyPair } from "../../src/formats/signature.ts";
import { collectBytes } from "../../src/system/text/bytes.ts";
import { removeTree } from "../../src/system/files/disk-trees.ts";
import { fixedTo, lacksSandbox, openWorkshop } from "../support/builds.js";
import { lacks } from "../support/programs.js";

const sri = (text) => `sha256-${createHash("sha256").update(text).digest("base64")}`;
const leftovers = (shop) => [
  ...readdirSync(shop.store.files.physicalDirectory).filter((name) => /\.(chroot|lock)$|-trash-/.test(name)),
  ...readdirSync(shop.scratch.path("tmp")),
];

describe.skipIf(lacksSandbox()).each(["true", "false"])("with sandbox = %s", (sandbox) => {
  const open = () => openWorkshop({ config: `sandbox = ${sandbox}` });

  test("builds inputs first, finds references, and does nothing the second time", async () => {
    const shop = await open();
    const used = await shop.derive("used", "echo used > $out");
    const unused = await shop.derive("unused", "echo unused > $out");
    // The hash straddles the border between the first two chunks that are read.
    const top = await shop.derive(
      "top",
      `cat ${unused}; (head -c $((16384 - 16 - \${#NIX_STORE})) /dev/zero; echo ${used} $out) > $out`,
    );

    expect(await shop.build(top)).toEqual({ out: top.out });
    expect(shop.built.at(-1)).toBe("top");
    expect(await shop.references(top)).toEqual([used.out, top.out].sort());
    expect(await shop.info(top)).toMatchObject({ deriver: top.drvPath, ultimate: true });
    expect(leftovers(shop)).toEqual([]);
    await shop.build(top);
    expect(shop.emitted).toEqual([]);
  });

  test("outputs are read-only and timeless, and never setuid", async () => {
    const shop = await open();
    const { out } = await shop.build(
      await shop.derive(
        "modes",
        "mkdir -p $out/closed; cd $out; touch suid closed/plain; chmod 6777 suid; chmod 0 closed",
      ),
      // The filter would refuse the chmod, and not every machine has one.
      { "filter-syscalls": false },
    );
    const stats = ["", "/suid", "/closed", "/closed/plain"].map((file) => lstatSync(shop.locate(out + file)));
    expect(stats.map(({ mode }) => mode & 0o7777)).toEqual([0o555, 0o555, 0o555, 0o444]);
    expect(stats.map(({ mtimeMs }) => mtimeMs)).toEqual([1000, 1000, 1000, 1000]);
  });

  test("a failure shows the last lines, keeps the log and leaves nothing else", async () => {
    const shop = await open();
    const failing = await shop.derive("failing", "touch $out; seq 5; printf 'a\\rb' > /dev/stderr; exit 3");
    const error = await shop.failure(await shop.derive("above", `cat ${failing}`), { "log-lines": 3 });

    expect(error).toMatchObject({
      code: "build-failed",
      log: ["4", "5", "b"],
      details: { drvPath: failing.drv },
    });
    expect(error.message).toContain("exit code 3");
    expect(String(await collectBytes(await shop.store.logs.read(failing.drvPath)))).toBe(
      "1\n2\n3\n4\n5\na\rb",
    );
    expect(existsSync(shop.locate(failing))).toBe(false);
    expect(leftovers(shop)).toEqual([]);
  });

  test("a missing output is built again beside a valid one, which it refers to", async () => {
    const shop = await open();
    const pair = await shop.derive("pair", "echo $RANDOM > $lib; echo $lib $out > $out", {
      outputs: ["out", "lib"],
    });
    await shop.build(pair);
    const before = shop.read(pair.lib);
    await shop.store.direct.invalidate(shop.store.directory.parse(pair.out));

    await shop.build(pair);
    expect(shop.read(pair.out)).toBe(`${pair.lib} ${pair.out}\n`);
    expect(await shop.references(pair)).toEqual([pair.lib, pair.out].sort());
    expect(shop.read(pair.lib)).toBe(before);
    expect(readdirSync(shop.store.files.physicalDirectory)).toHaveLength(5);
  });

  test("--rebuild names the files that differ, and keeps the old output", async () => {
    const shop = await open();
    const steady = await shop.derive("steady", "echo $out > $out");
    const unsteady = await shop.derive(
      "unsteady",
      "mkdir $out; echo $out > $out/same; head -c 16 /dev/urandom > $out/noise",
    );
    expect(await shop.failure(steady, { mode: "check" })).toMatchObject({ code: "cannot-build" });
    await shop.build([steady, unsteady]);
    const noise = shop.read(`${unsteady}/noise`);

    await shop.build(steady, { mode: "check" });
    expect(shop.built).toEqual(["steady"]);
    const error = await shop.failure(unsteady, { mode: "check", "keep-failed": true });
    expect(error).toMatchObject({ code: "not-reproducible", details: { files: [`${unsteady}/noise`] } });
    expect(shop.read(`${unsteady}/noise`)).toBe(noise);
    expect(readFileSync(`${shop.locate(unsteady)}.check/same`, "utf8")).toBe(`${unsteady}\n`);
  });

  test("--repair rebuilds just what is damaged or missing in the closure", async () => {
    const shop = await open();
    const [changed, lost] = [
      await shop.derive("changed", "echo good > $out"),
      await shop.derive("lost", "echo $out > $out"),
    ];
    const top = await shop.derive("top", `echo ${changed} ${lost} > $out`);
    await shop.build(top);
    chmodSync(shop.locate(changed), 0o644);
    writeFileSync(shop.locate(changed), "evil\n");
    removeTree(shop.locate(lost));

    await shop.build(top, { mode: "repair" });
    expect(shop.built.sort()).toEqual(["changed", "lost"]);
    expect([shop.read(changed), shop.read(lost)]).toEqual(["good\n", `${lost}\n`]);
  });
});

describe.skipIf(lacksSandbox())("outputs", () => {
  test.each([
    ["none at all", "true", {}, /failed to produce the output 'out'/],
    ["a pipe", "mkdir $out; mkfifo $out/pipe", {}, /pipe' is not a file/],
    ["a cycle", "echo $lib > $out; echo $out > $lib", { outputs: ["out", "lib"] }, /cycle/],
    ["a folder with a flat hash", "mkdir $out", fixedTo(""), /non-executable regular file/],
    ["a fixed one with a reference", "echo $out > $out", fixedTo(""), /not allowed to refer/],
  ])("are rejected: %s", async (_, script, attributes, message) => {
    const shop = await openWorkshop();
    const bad = await shop.derive("bad", script, attributes);
    expect(await shop.failure(bad)).toMatchObject({
      code: "build-failed",
      message: expect.stringMatching(message),
    });
    expect(await shop.info(bad)).toBeUndefined();
  });

  test("a hash mismatch gives both hashes, and the right hash then needs no second build", async () => {
    const shop = await openWorkshop();
    const wrong = await shop.derive("file", "echo got > $out", fixedTo("wanted\n"));
    const error = await shop.failure(wrong);
    expect(error).toMatchObject({
      code: "hash-mismatch",
      details: { specified: sri("wanted\n"), got: sri("got\n") },
    });
    expect(error.message).toContain(sri("got\n"));
    expect(await shop.info(wrong)).toBeUndefined();

    await shop.build(await shop.derive("file", "false", fixedTo("got\n")));
    expect(shop.built).toEqual([]);
  });

  test("are signed with secret-key-files", async () => {
    const shop = await openWorkshop();
    const { secretKey, publicKey } = generateKeyPair("builder-1");
    const { out } = await shop.build(await shop.derive("signed", "touch $out"), {
      "secret-key-files": shop.scratch.write("key", secretKey),
    });
    expect(countValidSignatures(shop.store.directory, await shop.info(out), [publicKey])).toBe(1);
  });

  test.skipIf(lacks("nix-store"))("satisfy real Nix's verification", async () => {
    const shop = await openWorkshop({ privateRoot: true });
    const pair = await shop.derive("pair", "mkdir $lib; ln -s $lib $out; touch $lib/\xff", {
      outputs: ["out", "lib"],
    });
    await shop.build(pair);
    await shop.scratch.nix(["nix-store", "--verify", "--check-contents"]);
    expect(await shop.scratch.nix(["nix-store", "--query", "--references", pair.out])).toBe(pair.lib);
  });
});
