import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readMachines } from "../../src/build/remote/builders-setting.ts";
import { withMake } from "../support/derivations.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";
import { sshEnvironment, startSshd } from "../support/servers.js";

describe("the list of machines", () => {
  test("columns, defaults, comments and files, however they were saved", () => {
    const scratch = createScratch();
    scratch.write("machines", "\ufeff# The builders\r\nssh-ng://b a-b,c-d /key 4 2.5 kvm big # fast\r\n");
    const context = scratch.context({ builders: "me@a; @machines; @absent", system: "x-y" });
    expect(readMachines(context)).toMatchObject([
      { uri: { scheme: "ssh", location: "me@a" }, systems: ["x-y"], slots: 1, speed: 1, features: [] },
      {
        uri: { scheme: "ssh-ng", parameters: new Map([["ssh-key", "/key"]]) },
        systems: ["a-b", "c-d"],
        slots: 4,
        speed: 2.5,
        features: ["kvm", "big"],
        mandatoryFeatures: ["big"],
      },
    ]);
  });

  test.each([
    ["\na - - many", /machines:2: the builder .* has 'many' for its number of slots/],
    ["a - - 1 -2", /for its speed/],
    ["@machines", /includes itself/],
  ])("%j is refused", (text, message) => {
    const scratch = createScratch();
    scratch.write("machines", text);
    expect(() => readMachines(scratch.context({ builders: "@machines" }))).toThrow(message);
  });
});

/** Pulls a machine's plug: sshd's children each lead a group of their own, so they are found one by one. */
function killTree(pid) {
  process.kill(pid, "SIGSTOP");
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
  process.kill(pid, "SIGKILL");
  for (const child of children) {
    try {
      killTree(Number(child));
    } catch {
      // It has ended by itself.
    }
  }
}

describe.skipIf(lacks("sshd", "ssh", "nix-store", "busybox"))("remote builders", () => {
  const config = "extra-experimental-features = ca-derivations\nsystem-features = big";

  async function withBuilders(...columns) {
    const here = createScratch({ privateRoot: true, config: "extra-experimental-features = ca-derivations" });
    Object.assign(here.env, sshEnvironment);
    const builders = [];
    for (const [scheme, rest] of columns) {
      const scratch = createScratch({ privateRoot: true, config });
      const sshd = await startSshd(scratch);
      builders.push({
        scratch,
        sshd,
        name: `${scheme}://${sshd.address}`,
        line: `${scheme}://${sshd.address} - ${sshd.key} ${rest} ${sshd.hostKey}`,
      });
    }
    here.write("etc/machines", builders.map(({ line }) => line).join("\n"));
    const build = (expression, ...flags) => {
      here.write("default.nix", `${withMake()} ${expression}`);
      return here.tryFirn(["build", "-f", ".", "-j0", "-L", "--no-link", "--print-out-paths", ...flags]);
    };
    return { here, builders, build };
  }

  test("twenty derivations are spread over two, and finish although one is killed", async () => {
    const { here, builders, build } = await withBuilders(["ssh", "2 1 - -"], ["ssh-ng", "2 1 - -"]);
    const running = build(`
      let parts = builtins.genList (n: make "part-\${toString n}" "echo working; sleep 0.3; echo \${toString n} > $out" { }) 19;
      in make "whole" "cat \${toString parts} > $out" { }`);
    let [seen, killed] = ["", false];
    running.child.stderr.on("data", (chunk) => {
      seen += chunk;
      // By its third build, it has finished one.
      if (killed || seen.split(`.drv' on '${builders[0].name}'`).length <= 3) return;
      killed = true;
      killTree(builders[0].sshd.pid);
    });
    const { status, stdout, stderr } = await running;
    expect({ status, killed }, stderr).toEqual({ status: 0, killed: true });
    expect(stderr.match(/^warning: .*/gm)).toEqual([
      expect.stringContaining(`the builder '${builders[0].name}' is left out`),
    ]);
    expect(stderr).toContain("part-7> working");
    expect(here.read(`root${stdout.trim()}`)).toBe(Array.from({ length: 19 }, (_, n) => `${n}\n`).join(""));
    for (const { scratch } of builders)
      expect(await scratch.nix(["nix", "path-info", "--all"])).toMatch(/-part-\d+$/m);
    await here.nix(["nix-store", "--verify", "--check-contents"]);
  });

  test("features and speed choose the builder, and the log is kept here", async () => {
    const { here, builders, build } = await withBuilders(
      ["ssh", "1 1 - -"],
      ["ssh-ng", "1 9 - -"],
      ["ssh", "1 20 - big"],
    );
    const { stdout, stderr } = await build(
      `make "large" "echo noted; cat \${make "small" "echo x > $out" { }} > $out" { requiredSystemFeatures = [ "big" ]; }`,
    );
    expect(stderr).toContain(`-small.drv' on '${builders[1].name}'`);
    expect(stderr).toContain(`-large.drv' on '${builders[2].name}'`);
    expect(await here.firn(["log", stdout.trim()])).toBe("noted");
  });

  test.each(["ssh", "ssh-ng"])(
    "over %s, a failure is the derivation's, and a floating output comes back",
    async (scheme) => {
      const { here, build } = await withBuilders([scheme, "1 1 - -"]);
      expect(
        await build('make "broken" "echo the last words; exit 1" { }', "--log-format", "raw", "--json"),
      ).toMatchObject({ status: 100, stdout: expect.stringContaining('"the last words"') });
      const { stdout, stderr } = await build(
        'make "floating" "echo $out > $out" { __contentAddressed = true; outputHashMode = "recursive"; outputHashAlgo = "sha256"; }',
      );
      expect(here.read(`root${stdout.trim()}`), stderr).toBe(stdout);
    },
  );

  test("with its builder down, -j0 fails clearly, and otherwise this machine builds", async () => {
    const { builders, build } = await withBuilders(["ssh", "1 1 - -"]);
    await builders[0].sshd.kill();
    const expression = 'make "a" "echo > $out" { }';
    expect(await build(expression)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(
        /^warning: .*Connection refused[^]*every remote builder that fits has failed/m,
      ),
    });
    expect((await build(expression, "-j1")).status).toBe(0);
  });
});
