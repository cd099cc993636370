// Firn as the other end of ssh-ng:// and ssh://, for Firn and for Nix.
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { realisationFingerprint } from "../../src/formats/build-trace-entry.ts";
import { greetings, operations, readNotice } from "../../src/formats/protocol/daemon.ts";
import { MessageReader, MessageWriter } from "../../src/formats/protocol/messages.ts";
import { generateKeyPair, parseSecretKey, signText } from "../../src/formats/signature.ts";
import { StoreDirectory } from "../../src/formats/store-directory.ts";
import { openStore } from "../../src/store/open.ts";
import { describeStoreContract, plainObject } from "../store/contract.js";
import { processesWith } from "../support/builds.js";
import { withMake } from "../support/derivations.js";
import { lacks, lacksOldNix, locate } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";
import { sshEnvironment, startSshd } from "../support/servers.js";

const config = "extra-experimental-features = ca-derivations";
const directory = new StoreDirectory("/nix/store");

/** A machine whose PATH has Node, and Firn under these names. */
function firnMachine(names) {
  const there = createScratch({ privateRoot: true, config });
  mkdirSync(there.path("bin"));
  for (const name of names) symlinkSync(firnPath, there.path("bin", name));
  symlinkSync(process.execPath, there.path("bin/node"));
  for (const name of ["busybox", "ssh-keygen"]) symlinkSync(locate(name), there.path("bin", name));
  there.env.PATH = there.path("bin");
  return there;
}

const objectsIn = (scratch) =>
  readdirSync(scratch.path("root/nix/store")).filter((name) => name !== ".links");

describeStoreContract("Firn's own daemon", async (scratch) => {
  const program = encodeURIComponent(`${process.execPath} ${firnPath} daemon`);
  const store = await openStore(`ssh-ng://localhost?remote-program=${program}`, scratch.context());
  // The protocol can send a log, but has no way to read one.
  const there = await openStore(undefined, scratch.context());
  onTestFinished(() => there.close());
  store.logs.read = there.logs.read;
  return store;
});

const clients = {
  Firn: { names: ["firn"], run: (here, args) => here.tryFirn(args) },
  Nix: { names: ["nix-daemon", "nix-store"], run: (here, args) => here.spawn(locate("nix"), args) },
};
const pairs = Object.keys(clients).flatMap((client) => ["ssh-ng", "ssh"].map((scheme) => [client, scheme]));

describe.skipIf(lacks("sshd", "ssh", "nix", "busybox")).each(pairs)("%s over %s://", (client, scheme) => {
  async function connect(expression) {
    const here = createScratch({ privateRoot: true, config });
    const there = firnMachine(clients[client].names);
    Object.assign(here.env, sshEnvironment);
    here.write("default.nix", `${withMake()} ${expression}`);
    const sshd = await startSshd(there);
    const attempt = (...args) => clients[client].run(here, args);
    const run = async (...args) => {
      const { status, stdout, stderr } = await attempt(...args);
      expect(status, stderr).toBe(0);
      return stdout.trim();
    };
    const builders = [
      "-j0",
      "-L",
      "--builders",
      `${scheme}://${sshd.address} - ${sshd.key} 1 1 ca-derivations - ${sshd.hostKey}`,
    ];
    return { here, there, attempt, run, uri: sshd.uri(scheme), builders };
  }

  test("copies a closure there and back, and queries it", async () => {
    const { here, there, attempt, run, uri } = await connect(
      `let library = make "library" "echo text >$out" { }; in make "tool" "echo \${library} >$out" { }`,
    );
    const tool = await run("build", "-f", ".", "--no-link", "--print-out-paths");
    if (scheme === "ssh-ng") {
      expect((await attempt("copy", "--to", uri, tool)).stderr).toContain("lacks a signature");
      expect(objectsIn(there)).toEqual([]);
    }
    await run("copy", "--no-check-sigs", "--to", uri, tool);
    const closure = await run("path-info", "--recursive", tool);
    expect(await run("path-info", "--store", uri, "--recursive", tool)).toBe(closure);
    await run("copy", "--no-check-sigs", "--from", uri, "--to", here.path("back"), tool);
    expect(here.read(`back${tool}`)).toBe(here.read(`root${tool}`));
    await there.firn(["nix-store", "--verify", "--check-contents"]);
  });

  test("builds there, with the log, and says why a build fails", async () => {
    const { here, there, attempt, builders } = await connect(`{
      good = make "good" "echo at work; echo made >$out" { __contentAddressed = true; outputHashMode = "recursive"; outputHashAlgo = "sha256"; };
      bad = make "bad" "echo no luck; exit 3" { };
    }`);
    const good = await attempt("build", "-f", ".", "good", "--no-link", "--print-out-paths", ...builders);
    expect(good.stderr).toContain("> at work");
    for (const machine of [here, there]) expect(machine.read(`root${good.stdout.trim()}`)).toBe("made\n");
    const bad = await attempt("build", "-f", ".", "bad", ...builders);
    expect(bad.status).not.toBe(0);
    expect(bad.stderr).toMatch(/> no luck[^]*exit\D+3/);
  });

  test("has the build stopped when the client is killed", async () => {
    const marker = randomUUID();
    const { here, there, builders } = await connect(`make "slow" "sleep 600; echo ${marker} >$out" { }`);
    const { child } = clients[client].run(here, ["build", "-f", ".", ...builders]);
    await vi.waitUntil(() => processesWith(marker).length > 0, { timeout: 60_000 });
    child.kill("SIGTERM");
    const leftovers = () => [
      ...processesWith(marker),
      ...objectsIn(there).filter((name) => name.includes("slow")),
    ];
    await vi.waitFor(() => expect(leftovers()).toEqual([]), { timeout: 60_000 });
  });

  test("says that no cache has a path", async () => {
    const { here, uri } = await connect("null");
    const args = ["--store", uri, "--realise", `/nix/store/${"0".repeat(32)}-absent`];
    const { status, stderr } = await (client === "Nix"
      ? here.spawn(locate("nix-store"), args)
      : here.tryFirn(["nix-store", ...args]));
    expect(stderr).toContain("no cache has");
    expect(status).toBe(1);
  });

  // The older protocol sends one path at a time, and has one result for all targets.
  if (scheme === "ssh") return;

  test("copies small and large paths that refer to each other", async () => {
    const { there, run, uri } = await connect(`
      let link = size: previous: make "link" "echo \${previous} >$out; head -c \${toString size} /dev/zero >>$out" { };
      in builtins.foldl' (previous: size: link size previous) "" [ 1 5000000 5000000 1 9000000 1 ]`);
    const last = await run("build", "-f", ".", "--no-link", "--print-out-paths");
    await run("copy", "--no-check-sigs", "--to", uri, last);
    expect(objectsIn(there)).toHaveLength(6);
    await there.firn(["nix-store", "--verify", "--check-contents"]);
  });

  test("tells of a failure once, however many targets it stops", async () => {
    const { attempt, uri } = await connect(
      `rec { bad = make "bad" "exit 3" { }; above = make "above" "echo \${bad} >$out" { }; }`,
    );
    const { stderr } = await attempt(
      "build",
      "-f",
      ".",
      "bad",
      "above",
      "--store",
      uri,
      "--eval-store",
      "auto",
    );
    expect(stderr.match(/exit code 3/g)).toHaveLength(1);
  });

  test("fails if the post-build hook there does", async () => {
    const { there, attempt, uri } = await connect(`make "good" "echo >$out" { }`);
    const hook = there.write("hook", "#!/bin/sh\nexit 1\n", 0o755);
    there.write("home/.config/firn/firn.conf", `post-build-hook = ${hook}\n`);
    const result = await attempt("build", "-f", ".", "--no-link", "--store", uri, "--eval-store", "auto");
    expect(result.status).not.toBe(0);
    expect(result.stderr).toContain("hook");
  });
});

describe.skipIf(lacks("nix", "busybox"))("as Nix's whole store", () => {
  test.for([false, true])(
    "evaluates into it, builds and collects (Nix 2.8: %s)",
    async (oldNix, { skip }) => {
      skip(oldNix && lacksOldNix());
      const here = createScratch({ privateRoot: true, oldNix });
      const far = here.path("far");
      mkdirSync(here.path("bin"));
      symlinkSync(firnPath, here.path("bin/nix-daemon"));
      here.env.PATH = `${dirname(process.execPath)}:${here.env.PATH}`;
      const store = `ssh-ng://localhost?remote-program=${here.path("bin/nix-daemon")}&remote-store=${far}`;
      const nix = (...args) => here.nix(["nix", ...args, "--store", store]);
      here.write("source/file", "from a folder\n");
      here.write(
        "default.nix",
        `${withMake()} make "tool" "cat \${./source}/file \${builtins.toFile "t" "text"} >$out" { }`,
      );

      const [{ outputs }] = JSON.parse(await nix("build", "-f", ".", "--no-link", "--json"));
      expect(await nix("store", "cat", outputs.out)).toBe("from a folder\ntext");
      await nix("store", "gc");
      expect(existsSync(far + outputs.out)).toBe(false);
    },
  );
});

test("an entry of the build trace needs a signature that the server trusts", async () => {
  const [trusted, other] = ["trusted", "other"].map(generateKeyPair);
  const scratch = createScratch({
    privateRoot: true,
    config: `${config}\ntrusted-public-keys = ${trusted.publicKey}`,
  });
  const program = encodeURIComponent(`${process.execPath} ${firnPath} daemon`);
  const store = await openStore(`ssh-ng://localhost?remote-program=${program}`, scratch.context());
  onTestFinished(() => store.close());
  const entry = { drvPath: `${"0".repeat(32)}-a.drv`, output: "out", path: `${"1".repeat(32)}-a` };
  const register = (...keys) =>
    store.buildTrace.register({
      ...entry,
      signatures: keys.map((key) => signText(realisationFingerprint(entry), parseSecretKey(key.secretKey))),
    });

  for (const keys of [[], [other]])
    await expect(register(...keys)).rejects.toMatchObject({ code: "untrusted-path" });
  expect(await store.buildTrace.query(entry)).toBeUndefined();
  await register(trusted);
  expect(await store.buildTrace.query(entry)).toMatchObject(entry);
});

describe("a client that misbehaves", () => {
  const message = () => new MessageWriter(directory);

  async function greet() {
    const there = createScratch({ privateRoot: true });
    const child = spawn(process.execPath, [firnPath, "daemon", "--stdio"], { env: there.env });
    const ended = once(child, "exit").then(([status]) => status);
    const reader = new MessageReader(directory, child.stdout);
    const send = (writer) => child.stdin.write(writer.take());
    send(message().number(greetings.client).number(0x122).number(0).number(0));
    expect([await reader.number(), await reader.number()]).toEqual([greetings.daemon, 0x126]);
    await reader.string();
    expect(await readNotice(reader)).toEqual({ kind: "done" });
    return { there, child, ended, reader, send };
  }

  const upload = (info) => message().number(operations.addOne).pathInfo(info).boolean(false).boolean(true);

  test.each([
    ["the unknown operation 999", message().number(999)],
    [
      "a string of 1099511627776 bytes",
      message()
        .number(operations.isValid)
        .number(2 ** 40),
    ],
    [
      "a list of 1099511627776 items",
      message()
        .number(operations.queryValidPaths)
        .number(2 ** 40),
    ],
    ["not in the store", message().number(operations.queryValidPaths).strings(["/etc/passwd"])],
  ])("is told of %s, and the connection ends", async (fault, request) => {
    const { ended, reader, send } = await greet();
    send(request);
    expect(await readNotice(reader)).toMatchObject({ kind: "failed", text: expect.stringContaining(fault) });
    expect(await ended).toBe(1);
  });

  test("cannot add other contents than it promised, and may go on", async () => {
    const { there, child, ended, reader, send } = await greet();
    const { info } = plainObject(directory, "file", "right");
    const [wrong] = plainObject(directory, "file", "wrong").nar();
    send(upload(info).number(wrong.length).raw(wrong).number(0));
    expect(await readNotice(reader)).toMatchObject({ kind: "failed", code: "hash-mismatch" });
    send(message().number(operations.isValid).path(info.path));
    expect([await readNotice(reader), await reader.boolean()]).toEqual([{ kind: "done" }, false]);
    child.stdin.end();
    expect(await ended).toBe(0);
    expect(objectsIn(there)).toEqual([]);
  });

  test("leaves no half path when it hangs up in an upload", async () => {
    const { there, child, ended, send } = await greet();
    const { info, nar } = plainObject(directory, "file", "x".repeat(1 << 20));
    send(
      upload(info)
        .number(info.narSize)
        .raw(nar()[0].subarray(0, 1 << 19)),
    );
    await vi.waitUntil(() => existsSync(there.path("root/nix/store")) && objectsIn(there).length > 0, 60_000);
    child.stdin.end();
    expect(await ended).toBe(1);
    expect(objectsIn(there)).toEqual([]);
  });

  test("cannot write through 'nix-store --serve' without --write", async () => {
    const there = createScratch({ privateRoot: true });
    const { info, nar } = plainObject(directory, "file", "text");
    const input = message().number(0x390c9deb).number(0x207).number(9).pathInfo(info).raw(nar()[0]).take();
    expect(await there.tryFirn(["nix-store", "--serve"], { input })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("needs --write"),
    });
    await there.firn(["nix-store", "--serve", "--write"], { input });
    expect(objectsIn(there)).toEqual([info.path]);
  });
});
