import { once } from "node:events";
import { lstatSync, readFileSync, readlinkSync, rmSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { changeProfile } from "../../../src/profile/generations/make-generation.ts";
import { bareElement } from "../../../src/profile/manifest/manifest.ts";
import { launchProgram, standaloneSearchPath } from "../../../src/store/rootless/launch.ts";
import { openStore } from "../../../src/store/open.ts";
import { addPackage } from "../../support/packages.js";
import { lacksNamespaces, plainUser } from "../../support/plain-user.js";
import { locate } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";

// Each place takes the launcher another way: a new root, a rebuilt folder, or a plain bind mount.
const places = [
  ["whose top folder is missing", () => "/firn-test/store"],
  ["whose parent exists", (scratch) => scratch.write("parent/file", "").replace(/file$/, "store")],
  ["that exists", (scratch) => scratch.write("other/file", "").replace(/\/file$/, "")],
];

describe.skipIf(lacksNamespaces()).each(places)(
  "a plain user's private store at a place %s",
  (place, placeIn) => {
    const directoryIsMissing = place === places[0][0];
    let scratch, user, uri, bin, shell, tools, commands;

    beforeAll(async () => {
      scratch = createScratch({ privateRoot: true });
      const [root, directory] = [scratch.path("my root"), placeIn(scratch)];
      uri = `local?root=${encodeURIComponent(root)}&store=${directory}&real=${encodeURIComponent(`${root}/store`)}`;
      const context = scratch.context();
      const store = await openStore(uri, context);
      const add = (...args) => addPackage(scratch, store, ...args);
      shell = await add("busybox-1", { "bin/busybox": readFileSync(locate("busybox")) });
      const manual = await add("manual-1", { "tool.1": "a manual" });
      const applet = { link: `${shell}/bin/busybox` };
      const script = (body) => `#!${shell}/bin/busybox sh\n${body}\n`;
      const busybox = await add("needy-1", { "bin/busybox": readFileSync(locate("busybox")) }, [manual]);
      tools = await add(
        "tools-1",
        {
          "bin/show": script(`printf '%s\\n' "$@"`),
          "bin/do": script('eval "$1"'),
          "bin/env": { link: `${busybox}/bin/busybox` },
          "bin/sleep": applet,
          "share/man/man1/tool.1": { link: `${manual}/tool.1` },
        },
        [shell, manual, busybox],
      );
      const profile = scratch.path("profile");
      const elements = new Map([shell, tools].map((path, index) => [`p${index}`, bareElement([path])]));
      await changeProfile(store, profile, context, {}, () => elements);
      bin = `${profile}/bin`;
      commands = {
        needy: await launchProgram(store, `${tools}/bin/show`, ["x"], context),
        alone: await launchProgram(store, `${shell}/bin/busybox`, [], context),
        searchPaths: [
          await standaloneSearchPath(store, [`${shell}/bin`]),
          await standaloneSearchPath(store, [`${tools}/bin`]),
        ],
      };
      await store.close();
      scratch.write("work dir/note", "mine");
      user = plainUser(scratch);
    });

    test("gives a program its arguments, ids, folder, files and exit code", async () => {
      const args = ["", "a  b", "--wd", "$HOME", "*", "'"];
      expect(await user.run([`${bin}/show`, ...args])).toBe(args.join("\n"));
      const cwd = scratch.path("work dir");
      const finished = await user.spawn(
        [`${bin}/do`, "id -u; id -g; pwd -P; cat note -; echo > made; exit 7"],
        { cwd, input: "!" },
      );
      expect(finished).toMatchObject({
        status: 7,
        stdout: `${user.uid}\n${user.gid}\n${cwd}\nmine!`,
        stderr: "",
      });
      expect(lstatSync(`${cwd}/made`).uid).toBe(user.uid);
    });

    test.each([[["A=b\nc", "PS1=$ "]], [["odd.name=1", "BASH_FUNC_f%%=() { :; }"]]])(
      "keeps the environment %j, with no PATH",
      async (given) => {
        const printed = await user.run(["env", "-i", ...given, `${bin}/env`, "-0"]);
        const seen = printed.split("\0").filter((entry) => !/^(PWD=|SHLVL=|_=|$)/.test(entry));
        expect(seen.sort()).toEqual(given.sort());
      },
    );

    test("lets a program start another of the profile, and make namespaces", async () => {
      const nested = `'${bin}/show' inner; ${locate("unshare")} --map-root-user id -u`;
      expect(await user.run([`${bin}/do`, nested])).toBe("inner\n0");
    });

    if (directoryIsMissing) {
      test("lets no program make a second database beside the store", async () => {
        expect((await user.spawn([`${bin}/do`, "mkdir /firn-test/var"])).stderr).toContain(
          "Permission denied",
        );
      });
    }

    test("starts directly what needs no store, and shows manuals to the host", async () => {
      const physical = scratch.path("my root/store", shell.split("/").pop(), "bin");
      expect([commands.alone.program, readlinkSync(`${bin}/sleep`)]).toEqual([
        `${physical}/busybox`,
        `${physical}/busybox`,
      ]);
      expect(commands.searchPaths).toEqual([[physical], undefined]);
      expect(await user.run([commands.needy.program, ...commands.needy.args])).toBe("x");
      expect(scratch.read("profile/share/man/man1/tool.1")).toBe("a manual");
    });

    test("keeps a running program from the collector, and passes signals to it", async () => {
      const dead = async () => {
        const store = await openStore(uri, scratch.context());
        const { paths } = await store.collector.collect({ dryRun: true });
        await store.close();
        return paths.map((path) => store.directory.print(path));
      };
      // After exec, nothing but the launcher's open folder leads to the package.
      const running = user.spawn([`${bin}/do`, `exec ${shell}/bin/busybox sh -c 'echo up; exec sleep 600'`]);
      await Promise.race([once(running.child.stdout, "data"), running]);
      try {
        expect(await dead()).toEqual([]);
        rmSync(scratch.path("profile-1-link"));
        expect(await dead()).not.toContain(tools);
      } finally {
        running.child.kill("SIGTERM");
      }
      expect((await running).signal).toBe("SIGTERM");
      expect(await dead()).toContain(tools);
    });
  },
);
