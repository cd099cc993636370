// Git repositories and stores for the tests of fetching and flakes.
import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { onTestFinished } from "vitest";
import { fetchInput } from "../../src/fetch/fetch.ts";
import { inputFromAttributes } from "../../src/fetch/input.ts";
import { inputFromUrl } from "../../src/fetch/input-url.ts";
import { addSource, completeSource } from "../../src/fetch/source.ts";
import { openStore } from "../../src/store/open.ts";
import { physicalPath } from "../../src/store/store.ts";
import { createScratch } from "./scratch.js";

/** The time of a repository's first commit. Each later one is a day after the last. */
export const firstCommitTime = 1_700_000_000;

/** A repository on the branch `main`, with one commit of the files if there are any. */
export function createRepository(scratch, name, files) {
  const folder = scratch.path(name);
  let commits = 0;
  const git = (...args) => {
    const date = `${firstCommitTime + commits * 86_400} +0000`;
    const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"];
    return execFileSync("git", [...identity, "-c", "protocol.file.allow=always", ...args], {
      cwd: folder,
      env: { ...scratch.env, GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date },
      encoding: "utf8",
      stdio: "pipe",
    }).trim();
  };
  const write = (contents) =>
    Object.entries(contents).forEach(([file, text]) => scratch.write(`${name}/${file}`, text));
  const commit = (contents = {}) => {
    write(contents);
    git("add", "--all");
    git("commit", "--quiet", "--allow-empty", "--message=Change");
    commits++;
    return git("rev-parse", "HEAD");
  };
  mkdirSync(folder, { recursive: true });
  git("init", "--quiet", "--initial-branch=main");
  return { folder, url: `git+file://${folder}`, git, write, commit, rev: files && commit(files) };
}

/** A scratch user with an open store. `fetch` gives the locked attributes, and the tree's folder in the store. */
export async function createFetcher(options) {
  const scratch = createScratch(options);
  const store = await openStore(undefined, scratch.context());
  onTestFinished(() => store.close());
  async function fetch(given, settings = {}, fetchOptions = {}) {
    const context = scratch.context(settings);
    const input = typeof given === "string" ? inputFromUrl(given) : inputFromAttributes(given);
    const source = await completeSource(await fetchInput(input, store, context, fetchOptions), context);
    const folder = physicalPath(store, await addSource(source, store, context));
    return { ...source.locked, folder, warnings: warningsOf(context) };
  }
  return { scratch, store, fetch };
}

export function warningsOf(context) {
  return context.emitted.filter(({ level }) => level === "warning").map(({ text }) => text);
}

/** What real Nix makes of a folder or a file. */
export function narHashByNix(scratch, path) {
  return scratch.nix(["nix", "hash", "path", path]);
}
