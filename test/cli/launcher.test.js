// bin/firn.js as a program: which Node it starts, and what reaches the programs that Firn starts.
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, utimesSync } from "node:fs";
import { dirname } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decodeLossless, encodeLossless } from "../../src/system/text/bytes.ts";
import { lacks, locate } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";

const isLinux = process.platform === "linux";
const shells = [["dash"], ["bash", "--posix"], ["busybox", "sh"]].filter(([name]) => !lacks(name));
const record = "home/.cache/firn/node-20";

function link(scratch, name, target) {
  mkdirSync(dirname(scratch.path(name)), { recursive: true });
  symlinkSync(target, scratch.path(name));
  return scratch.path(name);
}

describe.skipIf(!isLinux)("a program that Firn starts", async () => {
  const scratch = createScratch();
  scratch.write("files/bin/tool", "", 0o755);
  scratch.write(
    "default.nix",
    `derivation { name = "tool"; system = "builtin"; builder = "builtin:buildenv"; manifest = builtins.toFile "manifest" ""; derivations = [ "true" 5 1 ./files ]; }`,
  );
  await scratch.firn(["build", "--file", "."]);
  const shell = ["shell", "--file", ".", "--command"];

  /** What a line of bash prints, with "$@" in front of its program and without. */
  async function withAndWithout(line, start) {
    const [through, direct] = await Promise.all(
      [[...start, ...shell], []].map((prefix) => scratch.spawn("bash", ["-c", line, "-", ...prefix])),
    );
    expect(through).toMatchObject({ status: 0, stderr: "" });
    return [through, direct].map(({ bytes }) => bytes.toString("latin1"));
  }

  const variablesIn = (listing) =>
    listing
      .split("\0")
      .filter((line) => !/^(PATH|_)=/.test(line))
      .sort();
  const bytes = String.raw`env $'LATIN=caf\xe9' "$@" sh -c 'printf "%s|" "$LATIN" "$@"' - $'\xff\xc3' '' é --env-file=absent`;

  describe.each(shells)("through %s", (...sh) => {
    test("gets every variable as it was, and Node's do not touch Firn", async () => {
      const variables = String.raw`NODE_OPTIONS='--require ./absent.js' NODE_DEBUG=module NODE_PATH= a.b=1 'f%%=() { :; }' IFS=x`;
      const [through, direct] = await withAndWithout(`env ${variables} "$@" env -0`, [...sh, firnPath]);
      expect(variablesIn(through)).toEqual(variablesIn(direct));
    });

    test.each(["trap '' HUP QUIT PIPE USR2", "trap '' INT TERM TSTP XFSZ; ulimit -S -n 200", ":"])(
      "has the signals and limits of `%s`",
      async (setUp) => {
        const line = `${setUp}; exec "$@" grep -h 'SigIgn\\|open files' /proc/self/status /proc/self/limits`;
        const [through, direct] = await withAndWithout(line, [...sh, firnPath]);
        expect(through).toBe(direct);
      },
    );
  });

  test.each([[[firnPath]], [[process.execPath, "--", firnPath]]])(
    "gets bytes that are not UTF-8: %s",
    async (start) => {
      const [through] = await withAndWithout(bytes, start);
      expect(through).toBe("caf\xe9|\xff\xc3||\xc3\xa9|--env-file=absent|");
    },
  );

  test("gets Node's variables from an environment too large to be noted whole", async () => {
    const env = { LARGE: "x".repeat(100_000), NODE_OPTIONS: "--require ./absent.js", NODE_PATH: "" };
    const listing = await scratch.run(firnPath, [...shell, "env"], { env });
    expect(listing.match(/^(NODE|FIRN).*/gm).sort()).toEqual([
      `NODE_OPTIONS=${env.NODE_OPTIONS}`,
      "NODE_PATH=",
    ]);
  });

  test.each([
    ["", "unset"],
    [":/mine/.pnpm/node_modules", "/mine/.pnpm/node_modules"],
  ])("does not get what pnpm's wrapper adds to NODE_PATH%s", async (own, expected) => {
    const env = { NODE_PATH: `${dirname(dirname(firnPath))}/node_modules:/global/.pnpm/node_modules${own}` };
    expect(await scratch.run(firnPath, [...shell, "sh", "-c", "echo ${NODE_PATH-unset}"], { env })).toBe(
      expected,
    );
  });

  test("is still started after a hang-up, under nohup", async () => {
    // The builder's parent is its supervisor, whose parent is Firn.
    const builder = "read _ _ _ firn _ </proc/$PPID/stat; kill -HUP $firn; /bin/sleep 0.2; echo >$out";
    const expression = `derivation { name = "x"; system = builtins.currentSystem; builder = "/bin/sh"; args = [ "-c" "${builder}" ]; }`;
    const args = ["shell", "--no-sandbox", "--impure", "--expr", expression, "--command", "echo", "started"];
    expect(await scratch.run("nohup", [firnPath, ...args])).toBe("started");
  });
});

test("any bytes come back from their text", () => {
  const piece = fc.oneof(fc.uint8Array({ maxLength: 4 }), fc.string({ unit: "binary" }).map(Buffer.from));
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const buffer = Buffer.concat(pieces);
      expect(encodeLossless(decodeLossless(buffer))).toEqual(buffer);
    }),
    { seed: 1 },
  );
});

describe("the Node that Firn runs on", () => {
  const fake = (scratch, folder, script) =>
    dirname(scratch.write(`${folder}/node`, `#!/bin/sh\n${script}`, 0o755));
  /** A Node of its own file, whose every start leaves a mark. */
  const marking = (scratch, folder, code = "") => {
    const pretend = `process.execPath = ${JSON.stringify(scratch.path(folder, "node"))}; ${code}`;
    const preload = scratch.write(`${folder}/pretend.cjs`, pretend);
    return fake(
      scratch,
      folder,
      `: >${scratch.path(folder, "used")}; exec ${process.execPath} -r ${preload} "$@"`,
    );
  };
  const remembered = (scratch) => scratch.read(record).split("\n")[1];
  const start = async (scratch, folders, env) =>
    expect(
      await scratch.spawn(firnPath, ["--version"], { env: { PATH: folders.join(":"), ...env } }),
    ).toMatchObject({
      stdout: expect.stringMatching(/^firn /),
      stderr: "",
    });
  const asOld = `Object.defineProperty(process.versions, "node", { value: "20.2.0" })`;

  test("is the first on PATH that fits, behind any shim, and then stays the same", async () => {
    const scratch = createScratch();
    await start(scratch, [
      marking(scratch, "home/.local/state/firn/profile/bin"),
      fake(scratch, "broken", "echo cannot load >&2; exit 127"),
      fake(scratch, "babbling", "echo v24.0.0"),
      fake(scratch, "circular", `exec ${firnPath} run node -- "$@"`),
      marking(scratch, "old", asOld),
      fake(scratch, "shim", `exec ${process.execPath} "$@"`),
    ]);
    expect(remembered(scratch)).toBe(process.execPath);
    await start(scratch, [marking(scratch, "other")]);
    expect(existsSync(scratch.path("other/used"))).toBe(false);
  });

  test.each([
    ["is gone", (scratch) => rmSync(scratch.path("first/node"))],
    [
      "was replaced by an older file",
      (scratch) => utimesSync(fake(scratch, "first", "exit 1") + "/node", 1, 1),
    ],
    ["was replaced by a newer file", (scratch) => fake(scratch, "first", "exit 1")],
    [
      "has lost a library",
      async (scratch) => {
        scratch.write(record, `${scratch.read(record)}${scratch.path("libicu.so")}\n`);
        await scratch.run("touch", ["-r", "first/node", record]);
      },
    ],
  ])("is found anew if it %s", async (_how, change) => {
    const scratch = createScratch();
    await start(scratch, [marking(scratch, "first")]);
    expect(remembered(scratch)).toBe(scratch.path("first/node"));
    await change(scratch);
    await start(scratch, [marking(scratch, "second")]);
    expect(remembered(scratch)).toBe(scratch.path("second/node"));
  });

  test.skipIf(process.getuid() !== 0)(
    "is neither read from nor written to another user's home, as under sudo",
    async () => {
      const scratch = createScratch();
      await start(scratch, [marking(scratch, "theirs")]);
      await scratch.run("chown", ["-R", "54321", scratch.home]);
      await start(scratch, [marking(scratch, "own")]);
      expect(existsSync(scratch.path("own/used"))).toBe(true);
      expect(remembered(scratch)).toBe(scratch.path("theirs/node"));
    },
  );

  test("is the one in FIRN_NODE, which is not remembered", async () => {
    const scratch = createScratch();
    await start(scratch, [], { FIRN_NODE: `${marking(scratch, "named")}/node` });
    expect([scratch.path("named/used"), scratch.path(record)].map(existsSync)).toEqual([true, false]);
  });

  test("gets the LD_LIBRARY_PATH that it needs, and not that of a dev shell", async () => {
    const scratch = createScratch();
    const folder = marking(scratch, "module");
    scratch.write(
      "module/node",
      scratch.read("module/node").replace("\n", '\n[ "$LD_LIBRARY_PATH" = /needed ] || exit 127\n'),
    );
    await start(scratch, [folder], { LD_LIBRARY_PATH: "/needed" });
    await start(scratch, [folder], { LD_LIBRARY_PATH: "/other" });
    expect(remembered(scratch)).toBe(`${folder}/node`);
  });

  test("gets no LD_LIBRARY_PATH if it needs none", async () => {
    const scratch = createScratch();
    const folder = marking(scratch, "plain", "if (process.env.LD_LIBRARY_PATH) process.exit(127)");
    await start(scratch, [folder], { LD_LIBRARY_PATH: "/dev-shell" });
    expect(remembered(scratch)).toBe(`${folder}/node`);
  });

  test("is named in one line where it is too old", async () => {
    const scratch = createScratch();
    const { engines } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url)));
    const oneLine = new RegExp(`^error: Firn needs Node ${engines.node.slice(2)} or later.*\n$`);
    expect(
      (await scratch.spawn(process.execPath, ["-r", scratch.write("old.cjs", asOld), firnPath])).stderr,
    ).toMatch(oneLine);
    if (!isLinux || lacks("unshare")) return;

    const hide =
      'for node in /usr/bin/node /usr/local/bin/node; do [ ! -e $node ] || mount --bind "$1" $node; done; PATH=; exec "$0"';
    const none = await scratch.spawn(locate("unshare"), ["-rm", "sh", "-ec", hide, firnPath, "/bin/false"]);
    expect(none).toMatchObject({ status: 127, stderr: expect.stringMatching(oneLine) });
  });
});

test("a chain of links leads to Firn, and gives it one of Nix's names", async () => {
  const scratch = createScratch();
  link(scratch, "a b/firn", firnPath);
  const named = link(scratch, "bin/nix-hash", "../a b/firn");
  const file = scratch.write("empty", "");
  expect(await scratch.run(named, ["--flat", file])).toBe("d41d8cd98f00b204e9800998ecf8427e");
});
