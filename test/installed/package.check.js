// Installs Firn as a user would, with the Node that runs these tests, and uses it with real tools from npm.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

const root = join(import.meta.dirname, "../..");
const shared = createScratch();
const installed = shared.path("prefix/lib/node_modules/firn");
const npm = (...args) => execFileSync("npm", ["--silent", ...args], { cwd: root, encoding: "utf8" }).trim();

beforeAll(() => {
  const tarball = npm("pack", "--ignore-scripts", "--pack-destination", shared.folder);
  npm("install", "--global", "--ignore-scripts", "--prefix", shared.path("prefix"), shared.path(tarball));
});

/** A new user, who reaches the registry as this machine does. */
function newcomer(prefix = shared.path("prefix")) {
  const scratch = createScratch({ privateRoot: true });
  const network = Object.entries(process.env).filter(([name]) => /^NODE_EXTRA_CA_CERTS$|_proxy$/i.test(name));
  Object.assign(scratch.env, Object.fromEntries(network), {
    PATH: `${prefix}/bin:${scratch.env.PATH}`,
    npm_config_offline: "false",
    npm_config_userconfig: npm("config", "get", "userconfig"),
  });
  return scratch;
}

/** Each `$` line of a console block, with the output below it, in which "…" stands for anything. */
function stepsOf(page) {
  const blocks = [...page.matchAll(/^```console\n(.*?)^```/gms)].map(([, block]) => block);
  return [...blocks.join("").matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)].map(([, command, output]) => {
    const parts = output
      .trim()
      .split("…")
      .map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
    return { command, expected: new RegExp(output === "" ? "" : `^${parts.join("[^]*")}$`) };
  });
}

test("the guide's commands print what it says", async () => {
  const scratch = newcomer();
  const steps = stepsOf(readFileSync(join(root, "docs/guide.md"), "utf8"));
  const script = steps.map(({ command }) => `${command}\nprintf '\\0'`).join("\n");
  const printed = (await scratch.run("bash", ["-e", "-c", script])).split("\0");
  expect(printed).toHaveLength(steps.length + 1);
  steps.forEach(({ command, expected }, index) => expect(printed[index].trim(), command).toMatch(expected));
});

test("a Node in the profile is the user's, and Firn keeps its own", async () => {
  const scratch = newcomer();
  scratch.write("a.js", "f( 'x' )");
  const script = `eval "$(firn env activate bash)"
    firn env install esbuild >&2
    firn env install node_22 prettier >&2
    hash -r
    node --version
    prettier a.js
    firn env rollback >&2
    firn store gc --delete-old >&2
    ls ~/.local/state/firn/profile/bin
    sed -n 2p ~/.cache/firn/node-20`;
  const [version, ...rest] = (await scratch.run("bash", ["-ec", script])).split("\n");
  expect([version.split(".")[0], ...rest]).toEqual(["v22", 'f("x");', "esbuild", process.execPath]);
});

test.skipIf(lacks("man"))(
  "man finds its pages through npm's links, and through the activation alone",
  async () => {
    const scratch = newcomer();
    const pages = "man -w firn firn-env-install firn.conf";
    const unlinked = `eval "$(firn env activate bash)"; PATH=/usr/bin:/bin ${pages}`;
    for (const script of [pages, unlinked])
      expect((await scratch.run("bash", ["-ec", script])).split("\n")).toHaveLength(3);
  },
);

test("it holds what its README links to, and no code cache", () => {
  const links = readFileSync(join(root, "README.md"), "utf8").matchAll(/\]\(([^)#:]+)[)#]/g);
  expect(Array.from(links, ([, link]) => link).filter((link) => !existsSync(join(installed, link)))).toEqual(
    [],
  );
  expect(existsSync(join(installed, "dist/cache/last-build"))).toBe(false);
});

test("it installs from a git repository", async () => {
  const prefix = shared.path("from-git");
  const git = (...args) => shared.run("git", ["-C", "repository", ...args]);
  const files = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: root,
  });
  for (const file of files
    .toString()
    .split("\0")
    .filter((file) => file && existsSync(join(root, file))))
    cpSync(join(root, file), shared.path("repository", file));
  await git("init");
  await git("add", "--all");
  await git("-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "--message", "All");
  npm("install", "--global", "--prefix", prefix, `git+file://${shared.path("repository")}`);
  expect(await newcomer(prefix).run("firn", ["store", "add", "etc"])).toMatch(/^\/nix\/store\/\w+-etc$/);
});
