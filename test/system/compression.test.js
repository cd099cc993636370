import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { collectBytes } from "../../src/system/text/bytes.ts";
import { compress, decompress, decompressDetected } from "../../src/system/compression/index.ts";
import { runCodec } from "../../src/system/compression/native/codec.ts";
import { regroupBytes } from "../../src/system/streams.ts";
import { lacks, locate } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

const noise = createHash("shake256", { outputLength: 150_000 }).update("seed").digest();
const sample = Buffer.concat([noise, Buffer.alloc(1_500_000, "a line of text\n"), noise.subarray(0, 99)]);
const program = (name, args, input) => execFileSync(name, args, { input, maxBuffer: 1 << 26 });

test.skipIf(lacks("lzma"))("lzma is written and read as by the program of that name", async () => {
  expect(program("lzma", ["-dc"], await collectBytes(compress("lzma", [noise]))).equals(noise)).toBe(true);
  expect(
    (await collectBytes(decompress("lzma", [program("lzma", ["-c"], noise)], "'x'"))).equals(noise),
  ).toBe(true);
});

describe.each([
  ["xz", "xz", false],
  ["xz", "xz", true],
  ["zstd", "zstd", false],
  ["zstd", "zstd", true],
  ["bzip2", "bzip2", false],
  ["bzip2", "bzip2", true],
  ["gzip", "gzip", false],
  ["br", "brotli", false],
])("%s beside the program %s, portable: %s", (format, name, portable) => {
  const pack = (data, options) =>
    collectBytes(compress(format, regroupBytes([data], 70_001), { portable, level: 1, ...options }));
  const unpack = (data) => collectBytes(decompress(format, regroupBytes([data], 7_001), "'x'", { portable }));

  test.skipIf(lacks(name))("each reads what the other writes", async () => {
    for (const data of [sample, Buffer.alloc(0)]) {
      expect(program(name, ["-dc"], await pack(data)).equals(data)).toBe(true);
      expect((await unpack(program(name, ["-c", "-1"], data))).equals(data)).toBe(true);
    }
    expect(program(name, ["-dc"], await pack(sample, { parallel: true })).equals(sample)).toBe(true);
  });

  test("lends its memory to one reader at a time", async () => {
    async function digestOfLent(data) {
      const hash = createHash("sha256");
      for await (const chunk of decompress(format, regroupBytes([await pack(data)], 7_001), "'x'", {
        portable,
        lend: true,
      })) {
        await setImmediate();
        hash.update(chunk);
      }
      return hash.digest("hex");
    }
    const samples = [sample, sample.subarray(1), sample.subarray(2)];
    expect(await Promise.all(samples.map(digestOfLent))).toEqual(
      samples.map((data) => createHash("sha256").update(data).digest("hex")),
    );
  });

  test.skipIf(format === "br")("joins streams that follow one another", async () => {
    const parts = [await pack(Buffer.from("one ")), await pack(Buffer.from("two"))];
    expect(String(await unpack(Buffer.concat(parts)))).toBe("one two");
  });

  test("refuses data that is cut, empty or something else", async () => {
    const packed = await pack(noise);
    for (const data of [
      packed.subarray(0, 90_000),
      packed.subarray(0, -1),
      Buffer.alloc(0),
      sample.subarray(200_000),
    ]) {
      await expect(unpack(data)).rejects.toMatchObject({ code: "invalid-archive" });
    }
  });

  test("passes on the error of its source", async () => {
    const failure = new Error("cut");
    const packed = await pack(noise);
    async function* source() {
      yield packed.subarray(0, 100);
      throw failure;
    }
    await expect(collectBytes(decompress(format, source(), "'x'", { portable }))).rejects.toBe(failure);
  });
});

test.each(["xz", "zstd", "bzip2", "gzip", "none"])("detects %s, a byte at a time", async (format) => {
  const packed = await collectBytes(compress(format, [Buffer.from("BZh is text")]));
  expect(String(await collectBytes(decompressDetected(regroupBytes([packed], 1), "'x'")))).toBe(
    "BZh is text",
  );
});

test.skipIf(lacks("busybox")).each([
  ["xz", "xzcat"],
  ["bzip2", "bzcat"],
])("without its library, %s is read by BusyBox's %s", async (format, name) => {
  const scratch = createScratch();
  scratch.write(
    `bin/${name}`,
    `#!/bin/sh\n: > ${scratch.path("used")}; exec ${locate("busybox")} ${name}`,
    0o755,
  );
  const packed = await collectBytes(compress(format, [sample], { level: 1 }));
  vi.stubEnv("PATH", scratch.path("bin"));
  onTestFinished(() => vi.unstubAllEnvs());
  expect((await collectBytes(decompress(format, [packed], "'x'", { portable: true }))).equals(sample)).toBe(
    true,
  );
  expect(scratch.read("used")).toBe("");
});

test("a library's state is not freed while it works ahead of a reader that has left", async () => {
  const history = [];
  const codec = {
    async step() {
      history.push("begin");
      await setImmediate();
      history.push("end");
      return { consumed: 1, produced: 1, complete: false };
    },
    close: () => history.push("close"),
  };
  const stream = runCodec(codec, [noise]);
  await stream.next();
  await stream.return();
  expect(history).toEqual(["begin", "end", "begin", "end", "close"]);
});

test("refuses a level that the format lacks", async () => {
  await expect(collectBytes(compress("xz", [], { level: 10 }))).rejects.toThrow("from 0 to 9");
});
