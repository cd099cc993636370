import { readFileSync, writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { CacheDatabase, openDatabase, writeTransaction } from "../../src/system/sqlite.ts";
import { createScratch } from "../support/scratch.js";

const schema = "create table if not exists Answers (value)";

function remember(file, context, value) {
  const cache = new CacheDatabase(file, schema, context);
  cache.run("insert into Answers values (?)", value);
  const values = cache.all("select value from Answers").map((row) => row.value);
  cache.close();
  return values;
}

it.each([
  ["header", 0],
  ["table", 4096],
])("starts a cache afresh when its %s is damaged", (_part, offset) => {
  const scratch = createScratch();
  const [file, context] = [scratch.path("new/cache.sqlite"), scratch.context()];
  remember(file, context, 1);
  writeFileSync(file, readFileSync(file).fill(0x55, offset));
  expect(remember(file, context, 2)).toEqual([2]);
  expect(remember(file, context, 3)).toEqual([2, 3]);
});

it("keeps a cache in memory where it cannot have a file", () => {
  const scratch = createScratch();
  expect(remember(`${scratch.write("file", "")}/folder/cache.sqlite`, scratch.context(), 1)).toEqual([1]);
});

it("waits for another writer without blocking, and undoes a transaction that throws", async () => {
  const scratch = createScratch();
  const [first, second] = [0, 1].map(() => openDatabase(scratch.path("db")).exec(schema));
  const insert = () => second.exec("insert into Answers values (1)");
  first.exec("begin immediate");
  const waiting = writeTransaction(second, scratch.context(), insert);
  first.exec("commit");
  await waiting;
  await expect(writeTransaction(second, scratch.context(), () => insert().exec("nonsense"))).rejects.toThrow(
    /syntax/,
  );
  expect(first.prepare("select count(*) from Answers").pluck().get()).toBe(1);
});
