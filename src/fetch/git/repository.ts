// Runs git on one repository.
import { dirname, resolve, join } from "node:path";
import { bufferToBytes, type ByteString } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import type { Environment } from "../../system/process/environment.ts";
import { FirnError } from "../../system/errors.ts";
import {
  type Finished,
  runProgramSync,
  type RunOptions,
  startBriefly,
} from "../../system/process/processes.ts";
import { filePath, parseUrl } from "../url.ts";
import { existsSync } from "node:fs";

/** Git sets most of these for its hooks, where they are about another repository than the one that we mean. */
const inherited = [
  ...["GIT_DIR", "GIT_WORK_TREE", "GIT_IMPLICIT_WORK_TREE", "GIT_COMMON_DIR", "GIT_INDEX_FILE", "GIT_PREFIX"],
  ...["GIT_OBJECT_DIRECTORY", "GIT_ALTERNATE_OBJECT_DIRECTORIES", "GIT_QUARANTINE_PATH", "GIT_NAMESPACE"],
  ...[
    "GIT_SHALLOW_FILE",
    "GIT_GRAFT_FILE",
    "GIT_CONFIG",
    "GIT_ATTR_SOURCE",
    "GIT_PROTOCOL",
    "GIT_REFERENCE_BACKEND",
  ],
  ...["GIT_GLOB_PATHSPECS", "GIT_NOGLOB_PATHSPECS", "GIT_ICASE_PATHSPECS", "GIT_LITERAL_PATHSPECS"],
];

/** A repository is always named, never come upon, so the user's guard against bare ones has nothing to do. */
const overrides = ["core.fsmonitor=false", "safe.bareRepository=all"];

export class Repository {
  /** To add to the environment of a git that works on this repository. */
  readonly env: Environment;

  /** `settings` are `NAME=VALUE`, and win over git's configuration. */
  constructor(
    readonly folder: string,
    readonly context: Context,
    private readonly settings: readonly string[] = [],
  ) {
    this.env = {
      ...Object.fromEntries(inherited.map((name) => [name, undefined])),
      GIT_CEILING_DIRECTORIES: dirname(folder),
      GIT_NO_REPLACE_OBJECTS: "1",
      GIT_OPTIONAL_LOCKS: "0",
      GIT_ATTR_NOSYSTEM: "1",
      LC_ALL: "C",
    };
  }

  /** The repository that a `file:` URL names. */
  static at(url: string, context: Context): Repository {
    return new Repository(resolve(context.cwd, filePath(parseUrl(url))), context);
  }

  /** The same repository, with more settings. */
  with(...settings: string[]): Repository {
    return new Repository(this.folder, this.context, [...this.settings, ...settings]);
  }

  /** The whole argument list for a git command. */
  command(args: readonly string[]): string[] {
    return [
      "-C",
      this.folder,
      ...[...overrides, ...this.settings].flatMap((setting) => ["-c", setting]),
      ...args,
    ];
  }

  /** Runs a brief command, whose failure is the caller's to judge. */
  attempt(args: readonly string[], options: RunOptions = {}): Finished {
    const env = { ...this.env, ...options.env };
    return runProgramSync("git", this.command(args), this.context, { ...options, env });
  }

  /** Runs a brief command that must succeed. */
  run(args: readonly string[], options?: RunOptions): Buffer {
    const { status, stdout, stderr } = this.attempt(args, options);
    if (status === 0) return stdout;
    throw gitFailure(`git failed in '${this.folder}'`, stderr);
  }

  /** The output of a command with `-z`. */
  records(args: readonly string[], options?: RunOptions): ByteString[] {
    return splitRecords(this.run(args, options));
  }

  /** Starts a command, whose `records` the result waits for. One that fails is run again, to learn why. */
  begin(args: readonly string[]): () => ByteString[] {
    const finish = startBriefly("git", this.command(args), { ...this.context.env, ...this.env });
    return () => splitRecords(finish() ?? this.run(args));
  }

  /** The one line that a command prints, or undefined if it fails. */
  query(args: readonly string[]): string | undefined {
    const { status, stdout } = this.attempt(args);
    return status === 0 ? stdout.toString().trimEnd() : undefined;
  }

  /** The commit that a ref or a hash stands for. */
  commit(name: string): string | undefined {
    return this.query(["rev-parse", "--quiet", "--verify", "--end-of-options", `${name}^{commit}`]);
  }

  /** The folder with the objects, which linked work trees share. */
  commonFolder(): string {
    return resolve(this.folder, this.query(["rev-parse", "--git-common-dir"]) ?? ".git");
  }

  /** The current branch's remote, or else the first of `others` that exists, or else `origin`. */
  remote(...others: (string | undefined)[]): string {
    const branch = this.query(["symbolic-ref", "--quiet", "HEAD"])?.replace(/^refs\/heads\//, "");
    const own = branch && this.query(["config", `branch.${branch}.remote`]);
    return [own, ...others].find((name) => name && this.remoteUrl(name)) ?? "origin";
  }

  remoteUrl(name: string): string | undefined {
    const url = this.query(["config", `remote.${name}.url`]);
    return url && /^\.\.?(\/|$)/.test(url) ? resolve(this.folder, url) : url;
  }
}

function splitRecords(output: Buffer): ByteString[] {
  return bufferToBytes(output).split("\0").slice(0, -1) as ByteString[];
}

/** An error with git's own reason, which is its first complaint. */
export function gitFailure(what: string, stderr: string): FirnError {
  const lines = stderr.split(/[\r\n]+/).filter(Boolean);
  const reason = lines.find((line) => /^(fatal|error):/.test(line)) ?? lines[0] ?? "it gave no reason";
  return new FirnError("fetch-failed", `${what}: ${reason.replace(/^(fatal|error): /, "")}`, {
    log: lines.length > 1 ? lines.slice(-10) : undefined,
  });
}

/** The repository, if the URL names one on this machine. */
export function localRepository(url: string, context: Context): Repository | undefined {
  if (!url.startsWith("file:")) return undefined;
  const repository = Repository.at(url, context);
  if (hasWorkTree(repository) || existsSync(join(repository.folder, "objects"))) return repository;
  const fault = existsSync(repository.folder)
    ? "is not the top folder of a Git repository"
    : "does not exist";
  throw new FirnError("fetch-failed", `'${repository.folder}' ${fault}`);
}

/** Whether the repository has files checked out, rather than being bare. */
export const hasWorkTree = ({ folder }: Repository): boolean => existsSync(join(folder, ".git"));
