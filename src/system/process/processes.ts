import { spawnSync } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../context.ts";
import type { Environment } from "./environment.ts";
import { errnoOf, FirnError, toFirnError } from "../errors.ts";

export interface RunOptions {
  readonly cwd?: string;
  /** Added to the context's environment; undefined removes a variable. */
  readonly env?: Environment;
  readonly input?: Uint8Array | string;
}

export interface Finished {
  /** Undefined if a signal ended the program. */
  readonly status: number | undefined;
  readonly stdout: Buffer;
  readonly stderr: string;
}

const maxOutput = 1024 ** 3;

/** Runs a program that may take long, such as git over a network. Its failure is the caller's to judge. */
export async function runProgram(
  program: string,
  args: readonly string[],
  context: Context,
  options: RunOptions = {},
): Promise<Finished> {
  const { execa } = await import("execa");
  const result = await execa(program, args, {
    cwd: options.cwd ?? context.cwd,
    env: { ...context.env, ...options.env },
    extendEnv: false,
    input: options.input ?? "",
    encoding: "buffer",
    stripFinalNewline: false,
    maxBuffer: maxOutput,
    cancelSignal: context.signal,
    reject: false,
    // Its clean-up would install signal handlers, which a library may not.
    cleanup: false,
  });
  context.signal.throwIfAborted();
  if (result.failed && result.exitCode === undefined && !result.signal)
    throw notStarted(program, result.cause);
  return {
    status: result.exitCode,
    stdout: Buffer.from(result.stdout),
    stderr: Buffer.from(result.stderr).toString(),
  };
}

/** Runs a brief local program and blocks meanwhile. It spares quick commands the time to load execa. */
export function runProgramSync(
  program: string,
  args: readonly string[],
  context: Pick<Context, "env" | "cwd">,
  options: RunOptions = {},
): Finished {
  const result = spawnSync(program, args, {
    cwd: options.cwd ?? context.cwd,
    env: { ...context.env, ...options.env },
    input: options.input,
    maxBuffer: maxOutput,
  });
  if (result.error && result.status === null) throw notStarted(program, result.error);
  return { status: result.status ?? undefined, stdout: result.stdout, stderr: result.stderr.toString() };
}

/** An environment as the kernel takes it: each variable that is set, as `NAME=VALUE`. */
export function assignmentsOf(env: Environment): string[] {
  return Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
}

/** The first executable file of that name in a PATH-like list of folders. */
export function findProgram(name: string, searchPath: string | undefined): string | undefined {
  const folders = (searchPath ?? "").split(":").filter(Boolean);
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

export function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** Explains why a program could not be started. */
export function notStarted(program: string, error: unknown): FirnError {
  if (errnoOf(error) !== "ENOENT") return toFirnError(error, `run '${program}'`);
  return new FirnError("program-not-found", `cannot run '${program}': it was not found`, {
    hint: "install it, or add its folder to PATH",
  });
}
