// The user's own npm does the talking to registries, so their mirrors, proxies and tokens apply.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Context } from "../system/context.ts";
import { FirnError, toFirnError } from "../system/errors.ts";
import { findProgram, runProgram } from "../system/process/processes.ts";
import { explainNpmError } from "./explain-npm-error.ts";
import { type Npmrc, overridingOptions, parseNpmrc } from "./npmrc.ts";

const npmrcs = new WeakMap<Context["env"], Promise<Npmrc>>();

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

  npmrc(): Promise<Npmrc> {
    const known = npmrcs.get(this.context.env);
    if (known) return known;
    const npmrc = this.run(["config", "list", "--json"], [], "read npm's settings").then(parseNpmrc);
    npmrcs.set(this.context.env, npmrc);
    npmrc.catch(() => npmrcs.delete(this.context.env));
    return npmrc;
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
    const args = [...overridingOptions, ...freshness, ...command, "--", ...operands];
    const { status, stdout, stderr } = await runProgram(program, args, this.context, {
      cwd: this.folder,
      env: {
        PATH,
        LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH,
        NODE_OPTIONS: [...certificateOptions(env.NODE_OPTIONS), ...this.nodeOptions].join(" "),
      },
    });
    if (status !== 0) throw explainNpmError(stderr, action);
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
