import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { greetings } from "../../../src/formats/protocol/daemon.ts";
import { WireWriter } from "../../../src/formats/wire.ts";
import { addText } from "../../../src/store/files/add.ts";
import { openStore } from "../../../src/store/open.ts";
import { withMake } from "../../support/derivations.js";
import { lacksNamespaces, plainUser } from "../../support/plain-user.js";
import { lacks, lacksOldNix } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";
import { startDaemon, startDaemonForOthers } from "../../support/servers.js";
import { describeStoreContract } from "../contract.js";

const packages = () => `${withMake()} rec {
  library = make "library" "echo compiling; echo data > $out" { };
  tool = make "tool-1" "mkdir -p $out/bin; printf '#!%s sh\\\\ncat %s' \${busybox} \${library} > $out/bin/tool; chmod +x $out/bin/tool" { };
  broken = make "broken" "echo the last words; exit 1" { };
  above = make "above" "echo \${broken} > $out" { };
  wrong = make "wrong" "echo x > $out" { outputHashAlgo = "sha256"; outputHash = builtins.hashString "sha256" "y"; };
  slow = make "slow" "echo started; sleep 1000" { };
}`;

async function served(options) {
  const scratch = createScratch({ config: "trusted-users = *", ...options });
  const daemon = await startDaemon(scratch);
  scratch.env.NIX_REMOTE = "daemon";
  scratch.write("default.nix", packages());
  return { scratch, daemon };
}

describe.skipIf(lacksOldNix() || lacks("busybox"))("through the oldest daemon that Firn works with", () => {
  test("a build shows its log, a failure its cause, and the collector runs", async () => {
    const { scratch } = await served({ oldNix: true });
    expect((await scratch.firnJson(["store", "info"])).version).toMatch(/^2\.8\./);
    expect((await scratch.tryFirn(["build", "-f", ".", "tool", "-L"])).stderr).toContain(
      "library> compiling",
    );
    expect(await scratch.tryFirn(["build", "-f", ".", "above"])).toMatchObject({
      status: 100,
      stderr: expect.stringContaining("the last words"),
    });
    const garbage = await scratch.firn(["store", "add", "default.nix"]);
    expect((await scratch.firnJson(["store", "gc"])).paths).toContain(garbage);
  });
});

describe.skipIf(lacks("nix-daemon", "busybox"))("through a real daemon", () => {
  describeStoreContract("a daemon", async (scratch) => {
    scratch.write("etc/nix.conf", `${scratch.read("etc/nix.conf")}trusted-users = *\n`);
    return openStore(`unix://${(await startDaemon(scratch)).socket}`, scratch.context());
  });

  test("a build shows its plan and its log, and its link is a root", async () => {
    const { scratch } = await served();
    const { stdout, stderr } = await scratch.tryFirn(["build", "-f", ".", "tool", "-L", "--print-out-paths"]);
    expect(stderr).toMatch(/these 2 derivations will be built[^]*library> compiling/);
    const garbage = await scratch.firn(["store", "add", "default.nix"]);
    expect((await scratch.firnJson(["store", "gc", "--dry-run"])).paths).toContain(garbage);
    expect((await scratch.firnJson(["store", "gc"])).paths).toContain(garbage);
    expect([existsSync(garbage), await scratch.run(`${stdout.trim()}/bin/tool`, [])]).toEqual([
      false,
      "data",
    ]);
    expect(await scratch.firn(["log", "-f", ".", "library"])).toBe("compiling");
    await scratch.firn(["store", "optimise"]);
    await scratch.firn(["nix-store", "--verify", "--check-contents"]);
  });

  test("a failure names the build that failed, with its exit code", async () => {
    const { scratch } = await served();
    const failed = await scratch.tryFirn(["build", "-f", ".", "above", "--json"]);
    expect(failed.status).toBe(100);
    expect(JSON.parse(failed.stdout).error).toMatchObject({
      message: expect.stringContaining("-broken.drv"),
      log: ["the last words"],
    });
    expect(failed.stderr.match(/^error:/gm)).toHaveLength(1);
    expect((await scratch.tryFirn(["build", "-f", ".", "wrong"])).status).toBe(102);
    expect((await scratch.tryFirn(["build", "-f", ".", "slow", "--timeout", "1"])).status).toBe(101);
  });

  test("what a store has added is kept until it is closed", async () => {
    const { scratch } = await served();
    const store = await openStore("daemon", scratch.context());
    const file = store.directory.print((await addText(store, "held", "x")).path);
    await scratch.nix(["nix-store", "--gc"]);
    expect(readFileSync(file, "utf8")).toBe("x");
    await store.close();
    await scratch.nix(["nix-store", "--gc"]);
    expect(existsSync(file)).toBe(false);
  });

  test("a result link keeps its flake's inputs, until it is deleted", async () => {
    const { scratch } = await served();
    scratch.write("input/file", "text");
    scratch.write(
      "app/flake.nix",
      `{ inputs.it = { url = "path:${scratch.path("input")}"; flake = false; }; outputs = _: { file = builtins.toFile "file" ""; }; }`,
    );
    await scratch.firn(["build", "./app#file"]);
    const inputs = () => readdirSync(scratch.storeDirectory).filter((name) => name.endsWith("-source"));
    await scratch.nix(["nix-store", "--gc"]);
    expect(inputs()).toHaveLength(1);
    rmSync(scratch.path("result"));
    await scratch.firn(["store", "gc"]);
    expect(inputs()).toEqual([]);
  });

  test("it gets what the user has set, even if the machine's file has come to say the same", async () => {
    const { scratch } = await served();
    scratch.write("etc/nix.conf", `${scratch.read("etc/nix.conf")}hashed-mirrors = http://127.0.0.1:1\n`);
    const hook = scratch.write("hook", `#!/bin/sh\necho "$NIX_CONFIG" > ${scratch.path("heard")}`, 0o755);
    scratch.write(
      "app/flake.nix",
      `{
      nixConfig.log-lines = 7;
      outputs = _: { library = (${packages()}).library; };
    }`,
    );
    const chosen = {
      "hashed-mirrors": "http://127.0.0.1:1",
      "netrc-file": scratch.path("netrc"),
      "post-build-hook": hook,
      "user-agent-suffix": "unknown-to-firn",
      "extra-sandbox-paths": "/absent?",
    };
    const flags = Object.entries(chosen).flatMap((setting) => ["--option", ...setting]);
    await scratch.firn(["build", "./app#library", "--impure", "--accept-flake-config", ...flags]);

    const heard = scratch.read("heard");
    for (const [name, value] of Object.entries(chosen).slice(0, -1))
      expect(heard).toContain(`${name} = ${value}\n`);
    expect(heard).toContain("log-lines = 7\n");
    expect(heard).toMatch(/^sandbox-paths = \/absent\? \/bin\/sh=/m);
  });

  test("it is reached at a socket whose path is too long for an address", async () => {
    const { scratch, daemon } = await served();
    const deep = scratch.write(`${"deep/".repeat(25)}socket`, "");
    renameSync(daemon.socket, deep);
    expect(await scratch.firnJson(["store", "info", "--store", `unix://${deep}`])).toMatchObject({
      trusted: true,
    });
  });

  test("Ctrl-C ends a build", async () => {
    const { scratch } = await served();
    const running = scratch.tryFirn(["build", "-f", ".", "slow", "-L"]);
    running.child.stderr.on(
      "data",
      (chunk) => String(chunk).includes("started") && running.child.kill("SIGINT"),
    );
    expect((await running).status).toBe(130);
  });

  test.skipIf(process.getuid() !== 0 || lacksNamespaces())(
    "a user whom it does not trust finds it, builds, installs and rolls back",
    async () => {
      const scratch = createScratch({ config: "trusted-users = root" });
      scratch.write("default.nix", packages());
      const user = plainUser(scratch);
      await startDaemonForOthers(scratch);
      const firn = (...args) => user.run([...user.firn, ...args]);

      expect(JSON.parse(await firn("store", "info", "--json"))).toMatchObject({
        url: "daemon",
        version: expect.stringMatching(/^2\./),
      });
      expect(await firn("run", "-f", ".", "tool")).toBe("data");
      await firn("env", "install", "-f", ".", "tool");
      await firn("env", "remove", "tool");
      await firn("store", "gc");
      await firn("env", "rollback");
      expect(await user.run([scratch.path("home/.local/state/firn/profile/bin/tool")])).toBe("data");
    },
  );

  test.skipIf(process.getuid() !== 0 || lacksNamespaces())(
    "a user whom it does not trust copies out, and back only what is signed",
    async () => {
      const scratch = createScratch();
      const key = await scratch.firn(["key", "generate-secret", "--key-name", "team"]);
      const publicKey = await scratch.firn(["key", "convert-secret-to-public"], { input: key });
      scratch.write("etc/nix.conf", `${scratch.read("etc/nix.conf")}trusted-public-keys = ${publicKey}\n`);
      scratch.write("default.nix", packages());
      const [plain, signed] = ["plain", `signed?secret-key=${scratch.write("key", key)}`].map(
        (name) => `file://${scratch.path(name)}`,
      );
      const user = plainUser(scratch);
      await startDaemonForOthers(scratch);
      const firn = (...args) => user.run([...user.firn, ...args]);

      const library = await firn("build", "-f", ".", "library", "--no-link", "--print-out-paths");
      for (const cache of [plain, signed]) await firn("copy", "--to", cache, library);
      await firn("store", "delete", library);
      await expect(firn("copy", "--from", plain, "--no-check-sigs", library)).rejects.toThrow(
        /lacks a (valid )?signature[^]*trusted-users/,
      );
      await firn("copy", "--from", signed, library);
      expect(readFileSync(library, "utf8")).toBe("data\n");
    },
  );
});

describe("a connection that fails", () => {
  async function answerWith(answer) {
    const scratch = createScratch();
    const server = createServer((socket) =>
      socket.on("error", () => {}).once("data", () => socket.end(answer)),
    );
    await new Promise((resolve) => server.listen(scratch.path("socket"), resolve));
    onTestFinished(() => void server.close());
    return (await openStore(`unix://${scratch.path("socket")}`, scratch.context())).describe();
  }
  const greeting = (minor) => new WireWriter().number(greetings.daemon).number(0x100 + minor);

  test.each([
    ["hangs up", Buffer.alloc(0), /cannot connect to .*closed from the other end/],
    ["is no daemon", Buffer.from("Welcome to the server!\n"), /is not a Nix daemon/],
    ["is too old", greeting(21).take(), /speaks protocol 1\.21, and Firn needs 1\.34/],
    ["dies after its greeting", greeting(34).take(), /lost the connection to/],
  ])("a peer that %s", async (_what, answer, message) => {
    await expect(answerWith(answer)).rejects.toThrow(message);
  });

  test("no socket", async () => {
    const store = await openStore("daemon", createScratch().context());
    await expect(store.describe()).rejects.toThrow(
      /cannot connect to 'daemon': the socket '.*daemon-socket\/socket': it does not exist/,
    );
  });

  test("a newer daemon is met at Firn's newest version", async () => {
    const done = 0x616c7473;
    const answer = greeting(99)
      .strings(["a-feature-to-come"])
      .string("9.9")
      .number(2)
      .number(done)
      .number(done);
    expect(await answerWith(answer.take())).toEqual({ version: "9.9", trusted: false });
  });
});
