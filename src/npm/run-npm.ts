// The user's own npm does the talking to registries, so their mirrors, proxies and tokens apply.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Context } from "../system/context.ts";
import type { ErrorCode } from "../system/error-codes.ts";
import { FirnError, toFirnError } from "../system/errors.ts";
import { findProgram, runProgram } from "../system/process/processes.ts";
import type { JsonObject } from "../system/text/json.ts";
import { parseJson } from "../system/text/parse-json.ts";
import { splitLines } from "../system/files/text-file.ts";

/** These win over the user's configuration, which is there for the way to the registry. */
const fixedOptions = [
  "--ignore-scripts",
  "--no-audit",
  "--no-fund",
  "--no-update-notifier",
  "--no-color",
  "--no-json",
  "--no-dry-run",
  "--no-global",
  "--no-workspaces",
  "--location=user",
  "--loglevel=error",
  // By default npm waits for over a minute before it gives up on a registry that is down.
  "--fetch-retry-mintimeout=250",
  "--fetch-retry-maxtimeout=1000",
];

const checkRegistry = "check your connection, and the registry that 'npm config get registry' shows";
const failures: readonly (readonly [npmCodes: RegExp, ErrorCode, reason: string, hint: string])[] = [
  [/^E404$/, "package-not-found", "the registry has no such package", "check the name with 'npm view NAME'"],
  [
    /^(ETARGET|ENOVERSIONS)$/,
    "package-not-found",
    "the registry has no such version",
    "'npm view NAME versions' lists those that it has",
  ],
  [/^(E40[13]|ENEEDAUTH)$/, "unauthorized", "the registry refuses access", "log in with 'npm login'"],
  [/^E429$/, "rate-limited", "the registry limits the rate of requests", "try again later"],
  [/^E\d{3}$/, "http-error", "the registry answered with an error", checkRegistry],
  [
    /^EINTEGRITY$/,
    "hash-mismatch",
    "a tarball does not have the integrity hash that the registry gives",
    "the registry or a mirror is serving damaged files",
  ],
  [
    /^ENOTCACHED$/,
    "offline",
    "it is not in npm's cache, and the network is off",
    "try again without --offline",
  ],
  [
    /^E(CONN|NOTFOUND|AI_|.*UNREACH|.*TIME|PIPE|PROXY)|^ERR_SOCKET|^FETCH_ERROR|CERT/,
    "network-error",
    "the npm registry cannot be reached",
    checkRegistry,
  ],
  [/^ENOSPC$/, "disk-full", "the disk is full", "free some space, for example with 'firn store gc'"],
];

const configs = new WeakMap<Context["env"], Promise<JsonObject>>();

/** An npm client that works in an empty folder of its own, so no project's files affect it. */
export class NpmClient {
  private nodeOptions: readonly string[] = [];

  private constructor(
    readonly folder: string,
    private readonly context: Context,
  ) {}

  /** The folder is deleted when `work` ends. */
  static async use<T>(context: Context, work: (npm: NpmClient) => Promise<T>): Promise<T> {
    const folder = makeScratchProject(context.directories.temporary);
    try {
      return await work(new NpmClient(folder, context));
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }

  /** npm's settings, without the secret ones. */
  config(): Promise<JsonObject> {
    const known = configs.get(this.context.env);
    if (known) return known;
    const config = this.run(["config", "list", "--json"], [], "read npm's settings").then(
      (printed) => parseJson(printed, "npm's settings") as JsonObject,
    );
    configs.set(this.context.env, config);
    config.catch(() => configs.delete(this.context.env));
    return config;
  }

  /** Of the versions in a range, npm prefers those that run on its own Node. This makes it take `version` for that. */
  poseAsNode(version: string): void {
    const file = join(this.folder, "node-version.cjs");
    writeFileSync(file, `Object.defineProperty(process, "version", { value: "v${version}" });`);
    this.nodeOptions = [`--require=${JSON.stringify(file)}`];
  }

  /** Gives npm's output. `action` completes "cannot …" if it fails. */
  async run(command: readonly string[], operands: readonly string[], action: string): Promise<string> {
    const { env, settings } = this.context;
    // Firn's own Node comes first, with the npm beside it: no Node that the user has installed can break Firn.
    const PATH = [dirname(process.execPath), env.PATH].filter(Boolean).join(":");
    const program = findProgram("npm", PATH);
    if (!program) {
      throw new FirnError("program-not-found", `cannot ${action}: npm is not on PATH`, {
        hint: "install npm; Firn fetches npm packages through it",
      });
    }
    const freshness = settings.offline ? ["--offline"] : settings.refresh ? ["--prefer-online"] : [];
    const args = [...fixedOptions, ...freshness, ...command, "--", ...operands];
    const { status, stdout, stderr } = await runProgram(program, args, this.context, {
      cwd: this.folder,
      env: {
        PATH,
        LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH,
        NODE_OPTIONS: [...certificateOptions(env.NODE_OPTIONS), ...this.nodeOptions].join(" "),
      },
    });
    if (status !== 0) throw explain(stderr, action);
    return stdout.toString().trim();
  }
}

/** The user's options for Node are meant for their own programs, but for those that choose whom to trust. */
function certificateOptions(options = ""): string[] {
  return options.match(/--use-(openssl|system|bundled)-ca/g) ?? [];
}

function makeScratchProject(parent: string): string {
  try {
    const folder = mkdtempSync(join(parent, "firn-npm-"));
    // This stops npm's search for a project. `--prefix` would too, but it also moves the global npmrc.
    writeFileSync(join(folder, "package.json"), "{}");
    return folder;
  } catch (error) {
    throw toFirnError(error, `make a temporary folder in '${parent}'`);
  }
}

function explain(stderr: string, action: string): FirnError {
  const lines = splitLines(stderr).map((line) => line.replace(/^npm (error|ERR!) ?/, "").trim());
  const npmCode = lines.find((line) => line.startsWith("code "))?.slice("code ".length) ?? "";
  const said = lines.filter((line) => line && !/^(code|errno|syscall|at) |complete log|\/_logs\//.test(line));
  const known = failures.find(([pattern]) => pattern.test(npmCode));
  if (!known)
    return new FirnError("fetch-failed", `cannot ${action}: npm failed`, { log: said.slice(0, 12) });
  const [, code, reason, hint] = known;
  // npm's own words tell which dependency or host it was.
  const detail = said[0] ? `\n  npm: ${said[0].replace(/^(notarget|network|\d{3}) /, "")}` : "";
  return new FirnError(code, `cannot ${action}: ${reason}${detail}`, { hint, details: { npmCode } });
}
