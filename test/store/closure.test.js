import { expect, it } from "vitest";
import { sortTopologically } from "../../src/store/closure/closure.ts";

it("sorts a chain that is deeper than the stack", () => {
  const chain = Array.from({ length: 50_000 }, (_, index) => ({
    path: `p${index}`,
    references: [`p${index}`, `p${index + 1}`],
  }));
  expect(sortTopologically(chain).every((item, index) => item === chain.at(-1 - index))).toBe(true);
});

it("refuses a cycle", () => {
  const items = [
    { path: "a", references: ["b"] },
    { path: "b", references: ["a"] },
  ];
  expect(() => sortTopologically(items)).toThrow(/form a cycle/);
});
