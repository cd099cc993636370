import { once } from "node:events";
import { mkdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { chooseStore } from "../../src/store/default-store.ts";
import { createScratch } from "../support/scratch.js";

let scratch, nixFolder;

beforeEach(() => {
  scratch = createScratch({ privateRoot: true });
  delete scratch.env.NIX_REMOTE;
  nixFolder = scratch.path("nix");
});

const choose = (settings) => chooseStore(scratch.context(settings), nixFolder);

async function startDaemon() {
  mkdirSync(`${nixFolder}/var/nix/daemon-socket`, { recursive: true });
  const server = createServer((connection) => connection.destroy()).listen(
    `${nixFolder}/var/nix/daemon-socket/socket`,
  );
  onTestFinished(() => server.close());
  await once(server, "listening");
  return server;
}

test("a store that is named wins, and is not remembered", async () => {
  await startDaemon();
  expect(await choose({ store: "dummy://" })).toMatchObject({ kind: "configured", uri: "dummy://" });
  expect((await choose()).kind).toBe("daemon");
});

test("a daemon stays the choice while it is down", async () => {
  const daemon = await startDaemon();
  const { rememberedIn } = await choose();
  daemon.close();
  expect((await choose()).uri).toBe("daemon");
  rmSync(rememberedIn);
  expect(await choose()).toMatchObject({ kind: "system", uri: "local" });
});

test("a daemon that comes later takes over the machine's store", async () => {
  scratch.write("nix/var/nix/daemon-socket/socket", "not a socket");
  expect((await choose()).kind).toBe("system");
  rmSync(`${nixFolder}/var/nix/daemon-socket/socket`);
  await startDaemon();
  expect((await choose()).kind).toBe("daemon");
});

test("a damaged record is reported, not silently replaced", async () => {
  scratch.write("home/.local/share/firn/store-choice.json", '{"kind": "elsewhere"}');
  await expect(choose()).rejects.toMatchObject({
    code: "invalid-store",
    hint: expect.stringContaining("delete"),
  });
});
