// Repositories on other machines, kept as bare clones in the cache.
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { makeFolder } from "../../system/files/make-folder.ts";
import { showUrl } from "../../system/http/urls.ts";
import { lockPath } from "../../system/files/locks.ts";
import type { Finished } from "../../system/process/processes.ts";
import { cachePath, CacheEntry } from "../cache.ts";
import { isScpLike, parseUrl, printUrl, withQuery } from "../url.ts";
import { gitFailure, Repository } from "./repository.ts";
import { contact } from "./talk-to-server.ts";

/** A ref's full name and its commit. */
export interface Head {
  readonly ref: string;
  readonly rev: string;
}

/** How servers say that they are there, but will not send what was asked for. */
const refusal =
  /not our ref|unadvertised object|couldn't find remote ref|no such remote ref|Cannot obtain needed/;

export class Remote {
  private readonly url: string;
  private readonly shown: string;
  private readonly clone: Repository;

  constructor(
    url: string,
    private readonly shallow: boolean,
    private readonly context: Context,
  ) {
    // Old lock files have a flake's `dir` in the URL, where it would confuse the server.
    this.url = isScpLike(url) ? url : printUrl(withQuery(parseUrl(url), { dir: undefined }));
    this.shown = showUrl(this.url);
    this.clone = new Repository(cachePath(context, "git", [this.url, shallow]), context, [
      // The user's hooks are meant for their own repositories.
      "core.hooksPath=/dev/null",
      "gc.autoDetach=false",
      // As in `git clone`, this brings in the configuration under `includeIf "hasconfig:remote.*.url:…"`.
      `remote.origin.url=${this.url}`,
    ]);
  }

  /** What a branch, a tag or HEAD points to now. With `anyAge`, an old answer will do. */
  async resolve(name: string, anyAge = false): Promise<Head> {
    const known = new CacheEntry<Head>(this.context, ["git-ref", this.url, name]);
    if (known.value && (known.isFresh || anyAge)) return known.value;
    return known.renew(() => this.ask(name), known.value);
  }

  /** The clone, with the commit in it. `ref` is where the commit is expected to be. */
  async fetch(rev: string, ref?: string): Promise<Repository> {
    if (this.has(rev)) return this.clone;
    const lock = await this.lockClone(rev);
    try {
      const refspecs = [
        `${rev}:refs/commits/${rev}`,
        ...(ref ? [`${ref}:refs/asked/${rev}`] : []),
        "refs/*:refs/all/*",
      ];
      for (const [attempt, refspec] of refspecs.entries()) {
        if (this.has(rev)) break;
        // A server that does not hand out single commits makes even a shallow fetch search the history.
        const depth = this.shallow
          ? [attempt === 0 ? "--depth=1" : "--depth=2147483647"]
          : ["--update-shallow"];
        const options = ["--progress", "--force", "--no-tags", "--no-recurse-submodules", ...depth];
        const { status, stderr } = await this.contact(["fetch", ...options, "--", this.url, refspec]);
        if (status !== 0 && !refusal.test(stderr)) throw gitFailure(`cannot fetch '${this.shown}'`, stderr);
      }
    } finally {
      lock.release();
    }
    if (this.has(rev)) return this.clone;
    throw missingCommit(this.shown, "revision", rev);
  }

  /** The next fetch starts afresh. */
  async discardClone(): Promise<void> {
    const lock = await lockPath(this.clone.folder, this.context);
    try {
      rmSync(this.clone.folder, { recursive: true, force: true });
    } finally {
      lock.release();
    }
  }

  /** A fetch that was cut off, or is under way, can have brought a commit without its files. */
  private has(rev: string): boolean {
    const walk = ["rev-list", "--quiet", "--objects", `${rev}^{commit}`, "--not", "--all", "--"];
    return this.clone.attempt(walk).status === 0;
  }

  private async ask(name: string): Promise<Head> {
    const candidates =
      name === "HEAD" || name.startsWith("refs/") ? [name] : [`refs/heads/${name}`, `refs/tags/${name}`];
    // A tag's own hash is listed under its name, and its commit's under `NAME^{}`.
    const patterns = candidates.flatMap((ref) => [`${ref}^{}`, ref]);
    const { status, stdout, stderr } = await this.contact([
      "ls-remote",
      "--symref",
      "--",
      this.url,
      ...patterns,
    ]);
    if (status !== 0) throw gitFailure(`cannot fetch '${this.shown}'`, stderr);

    const lines = stdout
      .toString()
      .split("\n")
      .map((line) => line.split("\t"));
    for (const pattern of patterns) {
      const values = lines.filter(([, ref]) => ref === pattern).map(([value = ""]) => value);
      const rev = values.find((value) => !value.startsWith("ref: "));
      const target = values.find((value) => value.startsWith("ref: "))?.slice("ref: ".length);
      if (rev) return { ref: target ?? pattern.replace("^{}", ""), rev };
    }
    throw missingCommit(this.shown, "branch or tag", name);
  }

  private async lockClone(rev: string): ReturnType<typeof lockPath> {
    makeFolder(this.clone.folder);
    const lock = await lockPath(this.clone.folder, this.context);
    // Whatever an interrupted fetch or a damaged cache left here, nobody else is using it now.
    rmSync(join(this.clone.folder, "shallow.lock"), { force: true });
    if (this.clone.query(["rev-parse", "--is-bare-repository"]) !== "true") {
      rmSync(this.clone.folder, { recursive: true, force: true });
      mkdirSync(this.clone.folder);
      const env = { GIT_DEFAULT_HASH: rev.length === 64 ? "sha256" : "sha1" };
      this.clone.attempt(["init", "--bare", "--quiet", "--template="], { env });
    }
    return lock;
  }

  private contact(args: readonly string[]): Promise<Finished> {
    makeFolder(this.clone.folder);
    return contact(this.clone, this.shown, args);
  }
}

/** The error for a commit or a ref that a repository lacks. */
export function missingCommit(repository: string, kind: string, name: string): FirnError {
  return new FirnError("fetch-failed", `the Git repository '${repository}' has no ${kind} '${name}'`, {
    hint: "check the spelling, and that it was pushed",
  });
}
