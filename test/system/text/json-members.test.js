import fc from "fast-check";
import { expect, it } from "vitest";
import { streamMembers } from "../../../src/system/text/json-members.ts";

async function* inPieces(text, size) {
  const bytes = Buffer.from(text);
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

it("gives the members that JSON.parse gives, wherever the stream is cut", async () => {
  const text = fc.string({ unit: fc.constantFrom(...'"\\,{}[]aé') });
  const value = fc.oneof(text, fc.jsonValue({ maxDepth: 3, stringUnit: text }));
  const property = fc.asyncProperty(
    fc.dictionary(text, value),
    fc.array(value),
    fc.integer({ min: 1, max: 40 }),
    fc.nat(2),
    async (packages, others, size, indent) => {
      const json = JSON.stringify({ others, packages, version: 2 }, null, indent);
      const members = {};
      const outline = await streamMembers(inPieces(json, size), "it", (name, each) => (members[name] = each));
      expect(outline.packages).toEqual({});
      expect({ ...outline, packages: members }).toEqual(JSON.parse(json));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

it.each([
  ["an empty file", "", "invalid-json"],
  ["a cut file", '{"a":{"b":1,"c"', "invalid-json"],
  ["a web page", "<html>{}</html>", "invalid-json"],
  ["a member without end", `{"a":{"b":"${"x".repeat(17 << 20)}`, "limit-exceeded"],
])("refuses %s", (_, text, code) =>
  expect(streamMembers(inPieces(text, 1 << 16), "it", () => {})).rejects.toMatchObject({ code }),
);
