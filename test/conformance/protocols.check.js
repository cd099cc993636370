// The corpus's samples of the daemon's and `nix-store --serve`'s messages, in versions that Nix 2.8 does not speak.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { printHash } from "../../src/formats/hash.ts";
import { MessageReader, MessageWriter } from "../../src/formats/protocol/messages.ts";
import { StoreDirectory } from "../../src/formats/store-directory.ts";
import { inCorpus } from "./corpus.js";
import { suite } from "./suite.js";

const directory = new StoreDirectory();

/** Reads every message of a sample, and gives them with the bytes and with the JSON that describes them. */
async function readSample(name, read) {
  const [bytes, json] = ["bin", "json"].map((extension) =>
    readFileSync(inCorpus("nix/src/libstore-tests/data", `${name}.${extension}`)),
  );
  const reader = new MessageReader(directory, [bytes]);
  const found = [];
  while (!(await reader.atEnd())) found.push(await read(reader));
  return { found, bytes, expected: JSON.parse(json) };
}

const summary = ({ deriver, narHash, narSize, references, signatures }) => [
  deriver ?? null,
  narHash,
  narSize,
  references,
  signatures.length,
];
const summaryOfInfo = (info) => summary({ ...info, narHash: printHash(info.narHash) });

suite("protocol samples", { corpus: ["nix"] }, () => {
  test.each([
    ["worker-protocol/build-result-1.29", { cpuTimes: false, plainOutputs: false }],
    ["worker-protocol/build-result-1.37", { cpuTimes: true, plainOutputs: false }],
    ["worker-protocol/build-result-realisation-with-path-not-hash", { cpuTimes: true, plainOutputs: true }],
    ["serve-protocol/build-result-2.7-compat", { cpuTimes: false, plainOutputs: false }],
    ["serve-protocol/build-result-2.8", { cpuTimes: false, plainOutputs: true }],
  ])("%s", async (name, layout) => {
    const { found, expected } = await readSample(name, (reader) => reader.buildReport(layout));
    expect(
      found.map(({ status, message, outputs }) => [status === "succeeded", message, [...outputs]]),
    ).toEqual(
      expected.map(({ success, errorMsg = "", builtOutputs = {} }) => [
        success,
        errorMsg,
        Object.entries(builtOutputs).map(([output, { outPath }]) => [output, outPath]),
      ]),
    );
  });

  test("worker-protocol/valid-path-info-1.16, both ways", async () => {
    const { found, expected, bytes } = await readSample(
      "worker-protocol/valid-path-info-1.16",
      async (reader) => reader.pathInfo(await reader.path()),
    );
    expect(found.map(summaryOfInfo)).toEqual(expected.map(summary));
    expect(Buffer.concat(found.map((info) => new MessageWriter(directory).pathInfo(info).take()))).toEqual(
      bytes,
    );
  });

  test("serve-protocol/unkeyed-valid-path-info-2.4", async () => {
    const { found, expected } = await readSample("serve-protocol/unkeyed-valid-path-info-2.4", (reader) =>
      reader.servedPathInfo("any"),
    );
    expect(found.map(summaryOfInfo)).toEqual(expected.map(summary));
  });
});
