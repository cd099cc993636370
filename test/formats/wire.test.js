import { expect, it } from "vitest";
import { WireReader, WireWriter } from "../../src/formats/wire.ts";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

it("writes little-endian numbers and padded strings, and reads them a byte at a time", async () => {
  const message = hex("0100000001000000 0100000000000000 0200000000000000 c3a9000000000000");
  expect(
    new WireWriter()
      .number(2 ** 32 + 1)
      .strings(["é"])
      .take(),
  ).toEqual(message);

  const reader = new WireReader([...message].map((byte) => Uint8Array.of(byte)));
  expect([await reader.number(), await reader.strings(), await reader.atEnd()]).toEqual([
    2 ** 32 + 1,
    ["é"],
    true,
  ]);
});

it.each([
  ["0300000000000000 6162", /ends too early/],
  ["0100000000000000 6100000000000001", /padding/],
  ["0000000000010000", /the limit is/],
])("refuses the string %s", async (bytes, message) => {
  await expect(new WireReader([hex(bytes)]).string()).rejects.toThrow(message);
});
