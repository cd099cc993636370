import { mkdirSync } from "node:fs";
import { expect, test } from "vitest";
import { SyncAhead } from "../../src/system/files/sync-ahead.ts";
import { createScratch } from "../support/scratch.js";

test.skipIf(process.platform !== "linux")("a failed sync is not hidden by a later one", async () => {
  const folder = createScratch().path("missing");
  const syncAhead = new SyncAhead(folder);
  syncAhead.noteWritten(1000);
  await expect(syncAhead.finished()).resolves.toBeUndefined();

  syncAhead.noteWritten(100e6);
  await expect(syncAhead.finished()).rejects.toMatchObject({ code: "ENOENT" });
  mkdirSync(folder);
  syncAhead.noteWritten(100e6);
  await expect(syncAhead.finished()).rejects.toMatchObject({ code: "ENOENT" });
});
