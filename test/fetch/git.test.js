import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { fetchInput } from "../../src/fetch/fetch.ts";
import { inputFromUrl } from "../../src/fetch/input-url.ts";
import { missingFileError, sourceFiles } from "../../src/fetch/local/tree.ts";
import { addSource, sourcePath } from "../../src/fetch/source.ts";
import { clockResolution } from "../../src/system/files/stamps.ts";
import { serve } from "../support/http-server.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";
import { createFetcher, createRepository, firstCommitTime } from "../support/sources.js";
import { serveGit } from "../support/git-server.js";

const filesOf = ({ folder }) => readdirSync(folder, { recursive: true }).sort();

describe("a commit", () => {
  const files = Object.fromEntries(
    Array.from({ length: 1200 }, (_, index) => [
      `${index % 7}/${index}`,
      `${index % 1100}\n`.repeat(index % 1100),
    ]),
  );

  test("has the hash of its files, even when they are so many that several gits read them", async () => {
    const { scratch, fetch } = await createFetcher();
    const { url, rev } = createRepository(scratch, "repo", files);
    expect((await fetch(`${url}?rev=${rev}`)).narHash).toBe((await fetch(url)).narHash);
  });

  test("is refused if the repository has lost one of its files", async () => {
    const { scratch, fetch } = await createFetcher();
    const { url, rev, git, folder } = createRepository(scratch, "repo", { a: "1", b: "2", c: "3" });
    const blob = git("rev-parse", "HEAD:b");
    rmSync(`${folder}/.git/objects/${blob.slice(0, 2)}/${blob.slice(2)}`);
    await expect(fetch(`${url}?rev=${rev}`)).rejects.toThrow(/objects are missing/);
  });
});

describe("a work tree", () => {
  test.skipIf(lacks("nix"))("has Nix's attributes, read in place or from its commit", async () => {
    const { scratch, fetch } = await createFetcher();
    const repository = createRepository(scratch, "repo", {
      "a/b/text": "text\r\n",
      empty: "",
      "with space": "x",
      run: "",
    });
    chmodSync(`${repository.folder}/run`, 0o755);
    symlinkSync("a/b", `${repository.folder}/link`);
    writeFileSync(Buffer.from(`${repository.folder}/caf\xe9`, "latin1"), "not UTF-8");
    const rev = repository.commit();
    repository.write({ untracked: "" });

    const expression = `removeAttrs (builtins.fetchTree "${repository.url}") [ "outPath" ]`;
    const { narHash, revCount, lastModified } = JSON.parse(
      await scratch.nix(["nix", "eval", "--impure", "--json", "--expr", expression]),
    );
    const expected = { narHash, rev, revCount, lastModified, ref: "refs/heads/main" };
    expect(await fetch(repository.url)).toMatchObject(expected);
    expect(await fetch(`${repository.url}?rev=${rev}`)).toMatchObject(expected);
  });

  test("has its uncommitted changes, and no revision", async () => {
    const { scratch, fetch } = await createFetcher();
    const repository = createRepository(scratch, "repo", { kept: "1", "gone/file": "" });
    repository.write({ kept: "2", added: "", untracked: "" });
    repository.git("add", "--intent-to-add", "added");
    rmSync(`${repository.folder}/gone/file`);

    const dirty = await fetch(repository.url);
    expect(filesOf(dirty)).toEqual(["added", "kept"]);
    expect(dirty).toMatchObject({
      dirtyRev: `${repository.rev}-dirty`,
      lastModified: firstCommitTime,
      warnings: [expect.stringMatching(/is dirty/)],
    });
    expect(dirty.rev).toBeUndefined();
    expect(filesOf(await fetch(`${repository.url}?ref=main`))).toEqual(["gone", "gone/file", "kept"]);
    await expect(fetch(repository.url, { "allow-dirty": false })).rejects.toThrow(/is dirty/);
  });

  test("is not copied, and explains a file that is not tracked", async () => {
    const { scratch, store } = await createFetcher();
    const repository = createRepository(scratch, "repo", { tracked: "" });
    const file = scratch.write("repo/new file", "");
    const { tree, locked } = await fetchInput(inputFromUrl(repository.url), store, scratch.context());

    expect(locked.narHash).toBeUndefined();
    expect(await store.index.allPaths()).toEqual([]);
    expect(sourceFiles(tree).stat(file)).toBeUndefined();
    expect(missingFileError(tree, file)).toMatchObject({
      code: "untracked-file",
      hint: expect.stringContaining(`git -C ${repository.folder} add 'new file'`),
    });
  });

  test("with a large index is listed as git lists it, whatever is remembered", async () => {
    const scratch = createScratch();
    const many = Object.fromEntries(Array.from({ length: 700 }, (_, n) => [`${"long".repeat(25)}-${n}`, ""]));
    const repository = createRepository(scratch, "repo", many);
    repository.git("worktree", "add", scratch.path("linked"));
    const listings = scratch.path("home/.cache/firn/fetch/listings");
    async function expectListed(name) {
      const { tree } = await fetchInput(
        inputFromUrl(`git+file://${scratch.path(name)}`),
        undefined,
        scratch.context(),
      );
      expect(tree.tracked).toEqual(repository.git("-C", scratch.path(name), "ls-files").split("\n"));
    }

    await sleep(clockResolution + 100);
    for (const name of ["repo", "repo", "linked", "linked"]) await expectListed(name);
    expect(readdirSync(listings)).toHaveLength(2);
    for (const file of readdirSync(listings)) truncateSync(`${listings}/${file}`, 5000);
    await expectListed("repo");

    repository.git("mv", Object.keys(many)[0], `${"long".repeat(25)}-x`);
    await expectListed("repo");
    await sleep(clockResolution + 100);
    for (const name of ["repo", "linked"]) await expectListed(name);
  });

  test("whose index is damaged is refused with git's reason", async () => {
    const { scratch, fetch } = await createFetcher();
    const repository = createRepository(scratch, "repo", { file: "" });
    scratch.write("repo/.git/index", "damaged");
    await expect(fetch(repository.url)).rejects.toThrow(/git failed in .*index file smaller than expected/);
  });

  test("is hashed once after an edit, and again after the next", async () => {
    const { scratch, store } = await createFetcher();
    const repository = createRepository(scratch, "repo", { file: "1" });
    const context = scratch.context();
    const source = await fetchInput(inputFromUrl(repository.url), store, context);
    const hashings = () => context.emitted.filter(({ text }) => text?.startsWith("hashing")).length;
    repository.write({ file: "2" });
    expect(await sourcePath(source, store, context)).toBe(await addSource(source, store, context));
    expect(hashings()).toBe(1);
    repository.write({ file: "3" });
    const path = await addSource(source, store, context);
    expect([hashings(), readFileSync(`${store.directory.print(path)}/file`, "utf8")]).toEqual([2, "3"]);
  });

  test("gets another hash when a folder gives way to a symlink, or goes, but not for an untracked file", async () => {
    const { scratch, store } = await createFetcher();
    const repository = createRepository(scratch, "repo", { "folder/file": "" });
    const context = scratch.context();
    const source = await fetchInput(inputFromUrl(repository.url), store, context);
    const paths = [await sourcePath(source, store, context)];
    repository.write({ "folder/untracked": "" });
    expect(await sourcePath(source, store, context)).toBe(paths[0]);
    expect(context.emitted.filter(({ text }) => text?.startsWith("hashing"))).toHaveLength(1);
    renameSync(scratch.path("repo/folder"), scratch.path("repo/moved"));
    symlinkSync("moved", scratch.path("repo/folder"));
    paths.push(await sourcePath(source, store, context));
    rmSync(scratch.path("repo/folder"));
    paths.push(await sourcePath(source, store, context));
    expect(new Set(paths).size).toBe(3);
  });

  test("may be a linked work tree, have no commit, or be opened from a git hook", async () => {
    const { scratch, fetch } = await createFetcher();
    const repository = createRepository(scratch, "repo", { file: "" });
    const unborn = createRepository(scratch, "unborn");
    repository.git("worktree", "add", "-b", "side", scratch.path("side"));
    scratch.env.GIT_DIR = `${unborn.folder}/.git`;

    expect(await fetch(`git+file://${scratch.path("side")}`)).toMatchObject({
      rev: repository.rev,
      ref: "refs/heads/side",
    });
    expect(await fetch(unborn.url)).toMatchObject({ rev: "0".repeat(40), revCount: 0, lastModified: 0 });
  });
});

test("export-ignore is honoured on request, and where a lock from an older Nix needs it", async () => {
  const { scratch, fetch } = await createFetcher();
  const files = {
    ".gitattributes": "secret export-ignore\n/tests/ export-ignore\nodd export-ignore=x\n",
    "a/secret": "",
    "tests/t": "",
    odd: "",
  };
  const { url, rev } = createRepository(scratch, "repo", files);
  const exported = await fetch(`${url}?exportIgnore=1`);

  expect(filesOf(exported)).toEqual([".gitattributes", "a", "odd"]);
  expect((await fetch(`${url}?exportIgnore=1&rev=${rev}`)).narHash).toBe(exported.narHash);
  expect(filesOf(await fetch(`${url}?rev=${rev}`))).toContain("tests/t");
  expect((await fetch({ type: "git", url, rev, narHash: exported.narHash })).folder).toBe(exported.folder);
  await expect(fetch({ type: "git", url, rev, narHash: "" })).rejects.toMatchObject({
    code: "hash-mismatch",
  });
});

test("submodules are included on request, to any depth", async () => {
  const { scratch, fetch } = await createFetcher();
  const [, middle, top] = ["inner", "middle", "top"].map((name) =>
    createRepository(scratch, name, { [name]: "" }),
  );
  middle.git("submodule", "add", "../inner", "in");
  middle.commit();
  top.git("submodule", "add", middle.folder, "mid");
  top.git("submodule", "update", "--init", "--recursive");
  const rev = top.commit();

  const whole = await fetch(`${top.url}?submodules=1&rev=${rev}`);
  expect(filesOf(whole)).toEqual([
    ".gitmodules",
    "mid",
    "mid/.gitmodules",
    "mid/in",
    "mid/in/inner",
    "mid/middle",
    "top",
  ]);
  expect(await fetch(`${top.url}?submodules=1`)).toMatchObject({ narHash: whole.narHash, rev });
  expect(filesOf(await fetch(`${top.url}?rev=${rev}`))).toEqual([".gitmodules", "mid", "top"]);
  top.write({ "mid/in/inner": "changed" });
  expect((await fetch(`${top.url}?submodules=1`)).rev).toBeUndefined();
  // Each submodule is now clean in itself, but not at the commit that is recorded for it.
  for (const folder of ["mid/in", "mid"]) top.git("-C", folder, "commit", "--all", "--message=Change");
  expect((await fetch(`${top.url}?submodules=1`)).rev).toBeUndefined();
  expect((await fetch(top.url)).rev).toBe(rev);
});

describe("a remote repository", () => {
  test("is fetched by branch, tag and revision", async () => {
    const { scratch, fetch } = await createFetcher();
    const repository = createRepository(scratch, "repo", { file: "1" });
    repository.git("tag", "--annotate", "--message=One", "v1");
    repository.git("checkout", "-b", "side");
    const side = repository.commit({ file: "side" });
    repository.git("checkout", "main");
    const head = repository.commit({ file: "2" });
    const url = `git+${(await serveGit(scratch)).url}/repo`;

    expect(await fetch(url)).toMatchObject({ ref: "refs/heads/main", rev: head, revCount: 2 });
    expect(await fetch(`${url}?ref=v1`)).toMatchObject({
      ref: "v1",
      rev: repository.rev,
      lastModified: firstCommitTime,
    });
    expect(readFileSync(`${(await fetch(`${url}?rev=${side}`)).folder}/file`, "utf8")).toBe("side");
    expect((await fetch(`${url}?shallow=1`)).revCount).toBeUndefined();
    repository.git("symbolic-ref", "HEAD", "refs/heads/unborn");
    expect((await fetch(`${url}/.git?rev=${side}`)).rev).toBe(side);
    await expect(fetch(`${url}?ref=absent`)).rejects.toThrow(/has no branch or tag 'absent'/);
    await expect(fetch(`${url}?rev=${"1".repeat(40)}`)).rejects.toThrow(/has no revision '1{40}'/);
  });

  test("is fetched again where a cut fetch left a commit without its files", async () => {
    const { scratch, fetch } = await createFetcher();
    const repository = createRepository(scratch, "repo", { file: "1" });
    const url = `git+${(await serveGit(scratch)).url}/repo`;
    await fetch(url);
    const rev = repository.commit({ file: "2" });
    const clones = scratch.path("home/.cache/firn/fetch/git");
    const object = `objects/${rev.slice(0, 2)}/${rev.slice(2)}`;
    cpSync(`${repository.folder}/.git/${object}`, `${clones}/${readdirSync(clones)[0]}/${object}`);
    expect(readFileSync(`${(await fetch(`${url}?rev=${rev}`)).folder}/file`, "utf8")).toBe("2");
  });

  test("that stalls is given up", async () => {
    const { fetch } = await createFetcher();
    const { url } = await serve(() => {});
    await expect(fetch(`git+${url}/repo`, { "stalled-download-timeout": 1 })).rejects.toThrow(/too slow/);
  });

  test.each(["HEAD", "HEAD^{tree}", "HEAD:file"])(
    "is cloned again if the cache has spoiled %s",
    async (name) => {
      const { scratch, fetch } = await createFetcher();
      const repository = createRepository(scratch, "repo", { file: "1" });
      const url = `git+${(await serveGit(scratch)).url}/repo`;
      const { narHash } = await fetch(url);
      const cache = `${scratch.home}/.cache/firn/fetch`;
      const object = repository.git("rev-parse", name).replace(/../, "objects/$&/");
      const file = readdirSync(cache, { recursive: true }).find((path) => path.endsWith(object));
      rmSync(`${cache}/${file}`);
      writeFileSync(`${cache}/${file}`, "");
      rmSync(`${cache}/facts`, { recursive: true });
      expect((await fetch(url)).narHash).toBe(narHash);
    },
  );

  test("is asked again only after tarball-ttl or --refresh, and not at all offline", async () => {
    const { scratch, fetch } = await createFetcher();
    const repository = createRepository(scratch, "repo", { file: "1" });
    const { url: base, requests, server } = await serveGit(scratch);
    const url = `git+${base}/repo`;
    await expect(fetch(url, { offline: true })).rejects.toMatchObject({ code: "offline" });
    await fetch(url);
    const next = repository.commit({ file: "2" });

    const before = requests.length;
    expect((await fetch(url)).rev).toBe(repository.rev);
    expect((await fetch(url, { offline: true, "tarball-ttl": 0 })).rev).toBe(repository.rev);
    expect(requests.length).toBe(before);
    expect((await fetch(url, { refresh: true })).rev).toBe(next);
    server.close().closeAllConnections();
    expect(await fetch(url, { refresh: true })).toMatchObject({
      rev: next,
      warnings: [expect.stringMatching(/fetched before/)],
    });
  });
});

test("a folder that is no repository is named as such", async () => {
  const { scratch, fetch } = await createFetcher();
  mkdirSync(scratch.path("plain"));
  await expect(fetch(`git+file://${scratch.path("plain")}`)).rejects.toThrow(
    /not the top folder of a Git repository/,
  );
  await expect(fetch(`git+file://${scratch.path("absent")}`)).rejects.toThrow(/does not exist/);
});

test.skipIf(lacks("ssh-keygen")).each(["ed25519", "ecdsa"])(
  "a commit must be signed by the %s key that the input lists",
  async (type) => {
    const { scratch, fetch } = await createFetcher();
    const repository = createRepository(scratch, "repo", { file: "" });
    for (const name of ["good", "other"])
      await scratch.run("ssh-keygen", ["-q", "-t", type, "-N", "", "-f", name]);
    const signedBy = (name) =>
      fetch({
        type: "git",
        url: repository.folder,
        keytype: `ssh-${type}`,
        publicKey: scratch.read(`${name}.pub`).split(" ")[1],
      });

    await expect(signedBy("good")).rejects.toThrow(/not signed/);
    repository.git(
      "-c",
      "gpg.format=ssh",
      "-c",
      `user.signingkey=${scratch.path("good")}`,
      "commit",
      "-S",
      "--amend",
      "--no-edit",
    );
    expect(existsSync((await signedBy("good")).folder)).toBe(true);
    await expect(signedBy("other")).rejects.toThrow(/not signed/);
  },
);
