// What the first release stored opens whole. released/home.tar.gz is the home folder of a plain user of that
// release, /home/user: a private root, profiles, a result link, an export, a locked flake and a registry. Its
// folder expected/ has what that release printed of them.
import { readdirSync, readFileSync } from "node:fs";
import { beforeEach, expect, test } from "vitest";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";
import { releasedPath } from "./released.js";

let scratch;

beforeEach(async () => {
  scratch = createScratch({ privateRoot: true, config: "system = x86_64-linux" });
  delete scratch.env.NIX_REMOTE;
  await scratch.run("tar", ["-xzf", releasedPath("home.tar.gz"), "--no-same-owner", "-C", scratch.home]);
});

const firn = (...words) => scratch.firnJson(words, { cwd: scratch.home });
const expected = (name) => JSON.parse(scratch.read(`home/expected/${name}.json`));
const run = (program) => scratch.run(`${scratch.home}/${program}`, []);
const profile = ".local/state/firn/profile";

test("the store is found, has all that it had, and loses none of it to a collection", async () => {
  expect(await firn("path-info", "--all", "--json-format", "1")).toMatchObject(expected("path-info"));
  expect(await firn("store", "verify", "--all", "--no-trust")).toMatchObject({ corrupted: [], failed: [] });
  // The views of generations are made anew for the store's new place.
  const { paths } = await firn("store", "gc");
  expect(paths.filter((path) => !path.endsWith("-profile-view"))).toEqual([]);
  expect(readdirSync(`${scratch.home}/project-result`)).toContain("bin");
  if (lacks("nix-store")) return;
  const root = `${scratch.home}/.local/share/firn/root`;
  await scratch.nix(["nix-store", "--store", root, "--verify", "--check-contents"]);
});

test("profiles keep their packages and their history, and can be changed and rolled back", async () => {
  expect(await firn("env", "list")).toMatchObject(expected("list"));
  expect(await firn("env", "list", "--profile", "work")).toMatchObject(expected("list"));
  const history = expected("history").map((entry) => ({
    ...entry,
    profile: expect.any(String),
    date: expect.any(String),
  }));
  expect(await firn("env", "history")).toMatchObject(history);
  expect(await run(`${profile}/bin/extra`)).toBe("extra");
  expect(await firn("env", "rollback")).toMatchObject({ previous: 5, generation: 3 });
  await firn("env", "remove", "hello");
  expect(await run(`${profile}/bin/world`)).toBe("world");

  expect(await firn("nix-env", "--query")).toMatchObject({ 0: { name: "world-0" } });
  expect(await run(".nix-profile/bin/world")).toBe("world");
});

test("a profile that the first release could not read back, for its priority of 4.5, is read", async () => {
  expect((await firn("env", "list", "--profile", "./fractional")).elements.hello.priority).toBe(5);
});

test("an export gives the same profile, which exports the same", async () => {
  await firn("env", "apply", "tools.json", "--profile", "./fresh");
  expect(await firn("env", "export", "--profile", "./fresh")).toMatchObject(
    JSON.parse(scratch.read("home/tools.json")),
  );
});

test("a lock file gives the same package and stays as it is, and the registry is read", async () => {
  const lock = () => readFileSync(`${scratch.home}/project/flake.lock`, "utf8");
  const before = lock();
  const [{ outputs }] = await firn("build", "./project#hello", "--no-link");
  expect([[outputs.out], lock()]).toEqual([expected("list").elements.hello.storePaths, before]);
  expect(await firn("registry", "list")).toEqual(expect.arrayContaining(expected("registry").slice(0, 1)));
});
