// Firn under Nix's names, held against real Nix.
import { existsSync, readdirSync, readFileSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { describe, expect, test } from "vitest";
import { isGroup } from "../../src/cli/command.ts";
import { findCommand } from "../../src/cli/dispatch/command-tree.ts";
import { findFlag, valueCount } from "../../src/cli/dispatch/find-flag.ts";
import { inheritedFlags, ownFlags, settingOfFlag } from "../../src/cli/options/every-command.ts";
import standInCommands from "../../src/cli/stand-in/commands.ts";
import { addLinks, lastingName } from "../../src/cli/stand-in/links.ts";
import { nixNames } from "../../src/cli/stand-in/names.ts";
import { replaceSymlink } from "../../src/system/files/atomic-files.ts";
import { nixVersion } from "../../src/system/installation.ts";
import { withMake } from "../support/derivations.js";
import { serve } from "../support/http-server.js";
import { lacks } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";

const packages = (version = "1.0") => `${withMake()} let
  tool = name: make "\${name}-${version}" "mkdir -p $out/bin; echo \${name} ${version} > $out/bin/\${name}" { };
in {
  hello = tool "greet";
  world = tool "world";
  broken = make "broken" "echo the last words; exit 3" { };
  barren = make "barren" "true" { };
}`;

/** A user who has the links. `ours` and `theirs` run a command line with Firn and with real Nix. */
function createUser(options) {
  const scratch = createScratch(options);
  addLinks(scratch.path("links"), true, scratch.context());
  scratch.write("set/default.nix", packages());
  scratch.write("set/flake.nix", "{ outputs = _: { packages.${builtins.currentSystem} = import ./.; }; }");
  const runner = (folder) => async (line) => {
    const [program, ...args] = Array.isArray(line) ? line : line.split(" ");
    const { status, stdout, stderr } = await scratch.spawn(`${folder}/${program}`, args);
    return { status, stdout: stripVTControlCharacters(stdout), stderr };
  };
  return { scratch, ours: runner(scratch.path("links")), theirs: runner(scratch.nixFolder) };
}

const succeeded = { status: 0 };

describe("the links", () => {
  const withoutNix = (scratch) => ({ env: { PATH: scratch.path("home/.local/bin") } });

  test("are made again over an older Firn's, and removed", async () => {
    const scratch = createScratch();
    scratch.write("home/.local/bin/mine", "");
    symlinkSync("/uninstalled/bin/firn.js", scratch.path("home/.local/bin/nix"));
    const { links } = await scratch.firnJson(["stand-in"], withoutNix(scratch));
    expect(links.map((link) => readlinkSync(link))).toEqual(links.map(() => firnPath));
    expect(readdirSync(scratch.path("home/.local/bin"))).toEqual(
      expect.arrayContaining(["nix", "nix-channel"]),
    );
    await scratch.firn(["stand-in", "--remove"]);
    expect(readdirSync(scratch.path("home/.local/bin"))).toEqual(["mine"]);
  });

  test.each(["global/.pnpm", "global/node_modules/.pnpm"])("outlast an upgrade by pnpm, in %s", (folder) => {
    const scratch = createScratch();
    const file = scratch.write(`${folder}/firn@1.0.0/node_modules/firn/bin/firn.js`, "");
    expect(lastingName(file)).toBe(file);
    replaceSymlink(scratch.path("global/node_modules/firn"), dirname(dirname(file)));
    expect(lastingName(file)).toBe(scratch.path("global/node_modules/firn/bin/firn.js"));
  });

  test("lead to a folder that has all of Nix's programs, as home-manager expects", async () => {
    const scratch = createScratch();
    const env = { PATH: dirname(firnPath), FIRN_NODE: process.execPath };
    expect(readdirSync(env.PATH)).toEqual(expect.arrayContaining(nixNames));
    expect(new Set(nixNames.map((name) => readFileSync(`${env.PATH}/${name}`, "utf8"))).size).toBe(1);
    expect(await scratch.run("nix-build", ["--version"], { env })).toBe(`nix-build (Nix) ${nixVersion}`);
  });

  test.skipIf(lacks("nix"))("hide a real Nix only with --force, and never replace a file", async () => {
    const scratch = createScratch();
    expect(await scratch.tryFirn(["stand-in", "bin"])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("could hide it"),
    });
    expect(existsSync(scratch.path("bin"))).toBe(false);
    await scratch.firn(["stand-in", "bin", "--force"]);

    scratch.write("taken/nix-env", "mine");
    expect((await scratch.tryFirn(["stand-in", "taken", "--force"])).status).toBe(1);
    expect(readdirSync(scratch.path("taken"))).toEqual(["nix-env"]);
  });
});

describe.skipIf(lacks("nix", "busybox"))("under Nix's names", () => {
  test("the version line is Nix's, and under its own name it is not", async () => {
    const { scratch, ours } = createUser();
    expect((await ours("nix --version")).stdout).toBe(`nix (Nix) ${nixVersion}\n`);
    expect((await ours("nix-env --version")).stdout).toBe(`nix-env (Nix) ${nixVersion}\n`);
    expect(await scratch.firn(["nix-env", "--version"])).toMatch(/^firn /);
  });

  test.for([
    "nix eval --json --expr {}.absent",
    "nix build --json -f set broken",
    "nix-build set -A broken",
    "nix-build set -A barren",
  ])("'%s' fails with Nix's status and streams", async (line) => {
    const { ours, theirs } = createUser();
    const { status, stdout } = await theirs(line);
    expect(await ours(line)).toMatchObject({ status, stdout, stderr: expect.stringContaining("error:") });
  });

  test("config show has every setting, with the values that were given in Nix's shapes", async () => {
    const config =
      "trusted-users = root @wheel\nextra-allowed-users = me\nuse-cgroups = true\nid-count = 7\nsandbox = false\nsandbox-paths = /a=/b? /c\naccess-tokens = host=secret";
    const { ours, theirs } = createUser({ config });
    const [mine, real] = [await ours("nix config show --json"), await theirs("nix config show --json")].map(
      ({ stdout }) => JSON.parse(stdout),
    );
    expect(Object.keys(mine)).toEqual(expect.arrayContaining(Object.keys(real)));
    for (const name of config.match(/^\S+/gm).map((word) => word.replace("extra-", "")))
      expect(mine[name].value, name).toEqual(real[name].value);
    expect((await ours("nix config show trusted-users")).stdout).toBe("root @wheel\n");
  });

  test("every flag that Nix lists is known, but --debugger", async () => {
    const absent = ["daemon", "help-stores", "store roots-daemon", "upgrade-nix"];
    const commands = [[[], JSON.parse((await createUser().theirs("nix __dump-cli")).stdout).args]];
    const unknown = [];
    for (const [path, { flags = {}, commands: below = {} }] of commands) {
      commands.push(...Object.entries(below).map(([name, command]) => [[...path, name], command]));
      if (absent.includes(path.join(" "))) continue;
      const { node, stray } = await findCommand(path, standInCommands);
      const own = isGroup(node) ? {} : ownFlags(node);
      const known = { ...own, ...inheritedFlags(own) };
      for (const [name, { shortName, arity = Infinity }] of Object.entries(flags)) {
        const words = [`--${name}`, ...(shortName ? [`-${shortName}`] : [])];
        const fits = (word) =>
          (findFlag(word, known) || settingOfFlag(word.slice(2))) && valueCount(word, known) === arity;
        if (name !== "debugger" && (stray || !words.every(fits))) unknown.push(`${path.join(" ")} --${name}`);
      }
    }
    expect(unknown).toEqual([]);
  });

  test("nix profile takes turns with Nix's on its default profile, and lists it alike", async () => {
    const { scratch, ours, theirs } = createUser();
    await theirs("nix profile add --impure ./set#world");
    expect(await ours("nix profile add --impure ./set#hello")).toMatchObject({ status: 0, stdout: "" });
    expect(scratch.read("home/.nix-profile/bin/greet")).toBe("greet 1.0\n");
    expect(await ours("nix profile remove world absent")).toMatchObject({ status: 0, stdout: "" });
    expect((await ours("nix profile list")).stdout).toMatch(/^Name: +hello\n/);
    for (const line of ["nix profile list", "nix profile history"])
      expect((await ours(line)).stdout).toBe((await theirs(line)).stdout);
    expect(await ours("nix profile rollback")).toMatchObject({ status: 0, stdout: "" });
    expect(scratch.read("home/.nix-profile/bin/world")).toBe("world 1.0\n");
  });

  test("the event stream has what nix-output-monitor counts downloads and failures by", async () => {
    const { scratch, ours, theirs } = createUser({ privateRoot: true });
    const cache = `file://${scratch.path("cache")}`;
    const path = await scratch.firn(["store", "add", "--store", cache, "set"]);
    const summaryOf = async (run, store) => {
      const flags = `--log-format internal-json -v --no-link --store ${scratch.path(store)} --option substitute true`;
      const { stderr } = await run(`nix build ${flags} --substituters ${cache} ${path}`);
      const failure = await run(`nix build ${flags} -f set broken`);
      const records = (stderr + failure.stderr).match(/(?<=^@nix ).*/gm).map((line) => JSON.parse(line));
      const stopped = records.filter(({ action }) => action === "stop").map(({ id }) => id);
      const copies = records.filter(
        ({ action, type, id }) => action === "start" && type === 100 && stopped.includes(id),
      );
      const error = records.find(({ level, msg }) => level === 0 && msg?.includes("error:"));
      return [
        copies.map(({ fields }) => fields.slice(0, 2)),
        stripVTControlCharacters(error.msg).split("\n").slice(0, 2),
      ];
    };
    expect(await summaryOf(ours, "ours")).toEqual(await summaryOf(theirs, "theirs"));
  });

  test.for([false, true])(
    "a channel is added, updated, rolled back and removed (private root: %s)",
    async (privateRoot) => {
      const { scratch, ours } = createUser({ privateRoot });
      const archives = {};
      for (const version of ["1.0", "2.0"]) {
        scratch.write("channel/default.nix", packages(version));
        archives[`/team-${version}/nixexprs.tar.bz2`] = (
          await scratch.spawn("tar", ["-cj", "channel"])
        ).bytes;
      }
      let latest = "1.0";
      const { url } = await serve(({ url: path }, response) => {
        if (path === "/team-stable") response.writeHead(302, { location: `/team-${latest}` }).end();
        else
          response.writeHead(path in archives || path === `/team-${latest}` ? 200 : 404).end(archives[path]);
      });
      const name = async () =>
        (await ours(["nix-instantiate", "--eval", "-E", "(import <team>).hello.name"])).stdout;

      await ours(`nix-channel --add ${url}/team-stable`);
      expect((await ours("nix-channel --list")).stdout).toBe(`team ${url}/team-stable\n`);
      expect(await ours("nix-channel --update")).toMatchObject(succeeded);
      expect(await ours("nix-env -iA team.hello")).toMatchObject(succeeded);
      latest = "2.0";
      await ours("nix-channel --update team");
      expect(await name()).toBe('"greet-2.0"\n');
      await ours("nix-channel --rollback");
      expect(await name()).toBe('"greet-1.0"\n');
      await ours("nix-channel --remove team");
      expect([await name(), scratch.read("home/.nix-channels")]).toEqual(["", ""]);
    },
  );
});

test.skipIf(lacks("nix", "busybox"))(
  "pins and sources outlive changes by real Nix, and its deletion of generations",
  async () => {
    const { scratch, theirs } = createUser();
    const env = (...args) => scratch.firnJson(["env", ...args, "--profile", "./profile"]);
    await env("install", "-f", "set", "hello");
    await env("pin", "greet");
    const before = (await env("list")).elements.greet;
    expect(before).toMatchObject({ pinned: true, file: scratch.path("set") });

    for (const change of ["add --impure ./set#world", "remove world", "add --impure ./set#world"])
      expect(await theirs(`nix profile ${change} --profile ./profile`)).toMatchObject(succeeded);
    expect((await env("list")).elements.greet).toEqual(before);
    // A profile of the first release has no such copy.
    const copy = scratch.read(".profile.firn/manifest.json");
    rmSync(scratch.path(".profile.firn/manifest.json"));
    expect((await env("list")).elements.greet).toEqual(before);

    scratch.write(".profile.firn/manifest.json", copy);
    await theirs("nix profile wipe-history --profile ./profile");
    expect((await env("list")).elements.greet).toEqual(before);

    await theirs("nix profile remove greet --profile ./profile");
    await theirs(`nix profile add ${before.storePaths[0]} --profile ./profile`);
    expect((await env("list")).elements.greet.pinned).toBeUndefined();
  },
);
