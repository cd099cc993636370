import { readFileSync, statSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { CacheDatabase } from "../../src/system/sqlite/cache-database.ts";
import { Database } from "../../src/system/sqlite/database.ts";
import { chooseDriver, driverLoaders } from "../../src/system/sqlite/choose-driver.ts";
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

const isRecentNode = Number(process.versions.napi) >= 10;

it("uses better-sqlite3 on a Node that it does not crash", () => {
  const connection = chooseDriver()(":memory:", "write");
  expect(typeof connection.pragma).toBe(isRecentNode ? "function" : "undefined");
});

describe.each(isRecentNode ? Object.keys(driverLoaders) : ["@photostructure/sqlite"])("%s", (name) => {
  const driver = driverLoaders[name]();
  const withCode = (code) => expect.objectContaining({ code });

  function create(count) {
    const scratch = createScratch();
    const file = scratch.path("odd? #%41.sqlite");
    const open = (mode = "write") => new Database(file, mode, driver);
    const database = open();
    database.setJournal(true);
    database.exec("create table Answers (value unique)");
    database.transaction("immediate", () => {
      for (let value = 0; value < count; value++) database.run("insert into Answers values (?)", `é${value}`);
    });
    return { scratch, file, open, database };
  }

  it("waits for another writer without blocking, and undoes a transaction that throws", async () => {
    const { scratch, open, database: first } = create(0);
    const second = open();
    const insert = (value) => second.run("insert into Answers values (?)", value);
    first.exec("begin immediate");
    const waiting = second.write(scratch.context(), () => insert(2 ** 40));
    first.exec("commit");
    expect(await waiting).toBe(1);
    await expect(second.write(scratch.context(), () => insert(1) + insert(1))).rejects.toThrow(
      withCode(expect.stringMatching(/^SQLITE_CONSTRAINT/)),
    );
    expect(second.all("select value from Answers")).toEqual([{ value: 2 ** 40 }]);
  });

  it("leaves neither a transaction nor a log behind when it is closed", () => {
    const { file, open, database } = create(100);
    database.exec("begin immediate; delete from Answers");
    database.close();
    expect(statSync(`${file}-wal`, { throwIfNoEntry: false })?.size ?? 0).toBe(0);
    const next = open();
    next.exec("pragma busy_timeout = 0");
    expect(next.run("delete from Answers")).toBe(100);
  });

  it.each(["read", "read-unlocked"])("changes nothing in the mode %s", (mode) => {
    const { open, database } = create(1);
    database.close();
    expect(open(mode).get("select value from Answers")).toEqual({ value: "é0" });
    expect(() => open(mode).run("delete from Answers")).toThrow(withCode("SQLITE_READONLY"));
  });

  it("tells damage from other failures, also in the middle of a query", () => {
    const { file, open, database } = create(5000);
    expect(() => database.all("nonsense")).toThrow(withCode("SQLITE_ERROR"));
    database.close();
    const bytes = readFileSync(file);
    writeFileSync(file, bytes.fill(0x55, bytes.length / 2));
    expect(() => open().all("select * from Answers")).toThrow(withCode("SQLITE_CORRUPT"));
  });
});
