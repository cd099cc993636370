// How soon a command ends is not timed here. Each of these would run for many minutes, or for ever.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, statSync, truncateSync } from "node:fs";
import { createServer } from "node:net";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { descendantsOf } from "../../src/system/process/descendants.ts";
import { lacksSandbox, processesWith } from "../support/builds.js";
import { lacks } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";

const until = (condition) => expect.poll(condition, { timeout: 60_000 }).toBeTruthy();

/** Starts Firn with an input that stays open, and an output that nobody reads yet. */
function start(scratch, args) {
  const child = spawn(process.execPath, [firnPath, ...args], {
    cwd: scratch.folder,
    env: scratch.env,
    stdio: ["pipe", "pipe", "ignore"],
  });
  onTestFinished(() => child.kill("SIGKILL"));
  return child;
}

/** Node catches SIGINT and SIGTERM from its start, but only Firn catches SIGHUP, which is the mask's last bit. */
const isListening = ({ pid }) => /^SigCgt:.*[13579bdf]$/m.test(readFileSync(`/proc/${pid}/status`, "utf8"));

async function statusAfter(signal, child) {
  await until(() => isListening(child));
  child.kill(signal);
  const [status, fatalSignal] = await once(child, "exit");
  return status ?? fatalSignal;
}

function sparseFile(scratch, name, gigabytes) {
  const file = scratch.write(name, "");
  truncateSync(file, gigabytes * 1024 ** 3);
  return file;
}

describe.skipIf(process.platform !== "linux")("a signal stops", () => {
  test.each([
    ["SIGINT", "hash file large/image"],
    ["SIGTERM", "store add large"],
  ])("a loop over a file, which still gives its error (%s, %s)", async (signal, line) => {
    const scratch = createScratch();
    sparseFile(scratch, "large/image", 1000);
    const child = start(scratch, [...line.split(" "), "--json"]);
    const printed = text(child.stdout);
    expect(await statusAfter(signal, child)).toBe(130);
    expect(JSON.parse(await printed).error.code).toBe("interrupted");
  });

  test("a copy, of which nothing is left", async () => {
    const scratch = createScratch({ privateRoot: true });
    const path = `/nix/store/${"0".repeat(32)}-image`;
    const { size } = statSync(sparseFile(scratch, `root${path}`, 20));
    await scratch.firn(["nix-store", "--load-db"], {
      input: `${path}\n${"1".repeat(64)}\n${size + 112}\n\n0\n`,
    });
    const child = start(scratch, ["copy", "--no-check-sigs", "--to", scratch.path("other"), path]);
    const objects = scratch.path("other/nix/store");
    await until(() => existsSync(objects) && readdirSync(objects).length > 1);
    expect(await statusAfter("SIGINT", child)).toBe(130);
    expect(readdirSync(objects)).toEqual([".links"]);
  });

  test("a wait for input, and its temporary folder goes", async () => {
    const scratch = createScratch();
    expect(await statusAfter("SIGINT", start(scratch, ["nix-store", "--import"]))).toBe(130);
    expect(readdirSync(scratch.path("tmp"))).toEqual([]);
  });

  test.skipIf(lacksSandbox())("a container's first process, for which it has no default action", async () => {
    const command = ["-rpf", "--kill-child", process.execPath, firnPath, "env", "apply", "-"];
    const unshare = spawn("unshare", command, { env: createScratch().env });
    onTestFinished(() => unshare.kill("SIGKILL"));
    // More than a pipe holds, so once it is written, Firn is reading.
    await new Promise((resolve) => unshare.stdin.write(Buffer.alloc(4 << 20), resolve));
    process.kill(descendantsOf(unshare.pid)[0], "SIGTERM");
    expect(await once(unshare, "exit")).toEqual([130, null]);
  });

  test("an evaluation that is stuck in a read", async () => {
    const scratch = createScratch();
    execFileSync("mkfifo", [scratch.path("fifo")]);
    const child = start(scratch, ["eval", "--impure", "--expr", "builtins.readFile ./fifo"]);
    const writer = spawn("sh", ["-c", "exec 3>fifo; echo; exec sleep 999"], { cwd: scratch.folder });
    onTestFinished(() => writer.kill());
    await once(writer.stdout, "data");
    expect(await statusAfter("SIGINT", child)).toBe(130);
  });

  test("the main thread where it can hear nothing, as in a write to a full pipe", async () => {
    const scratch = createScratch();
    const child = start(scratch, ["repl"]);
    child.stdin.write(":p builtins.genList (n: n) 500000\n");
    await until(() => child.stdout.read(0) === null && child.stdout.readableLength > 1000);
    expect(await statusAfter("SIGTERM", child)).toBe(130);
  });

  test.skipIf(lacks("git"))("git, and the programs that git has started", async () => {
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    onTestFinished(() => server.close());
    const url = `http://127.0.0.1:${server.address().port}/stalled.git`;
    const child = start(createScratch(), ["flake", "metadata", `git+${url}`]);
    const [connection] = await once(server, "connection");
    onTestFinished(() => connection.destroy());
    expect(await statusAfter("SIGTERM", child)).toBe(130);
    await until(() => processesWith(url).length === 0);
  });
});
