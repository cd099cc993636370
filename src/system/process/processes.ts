// Finds and starts other programs. Nothing else imports child_process.
import { type ChildProcess, spawn, type SpawnOptions, spawnSync } from "node:child_process";
import { accessSync, closeSync, constants, existsSync, openSync, readFileSync, statSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { errnoOf, FirnError, toFirnError } from "../errors.ts";
import { textToBytes } from "../text/bytes.ts";
import { assignmentsOf, type Environment } from "./environment.ts";
import { openPipe, reap, startProcess } from "./posix-spawn.ts";
import { descendantsOf, signalIfRunning } from "./descendants.ts";

export type { ChildProcess };

/** What a program inherits. A `Context` is one. */
export interface Parent {
  readonly env: Environment;
  readonly cwd: string;
  /** Ends the program when it aborts. */
  readonly signal?: AbortSignal;
}

export interface ProgramOptions {
  readonly cwd?: string;
  /** Added to the parent's environment; undefined removes a variable. */
  readonly env?: Environment;
}

export interface RunOptions extends ProgramOptions {
  readonly input?: Uint8Array | string;
}

export interface Finished {
  /** Undefined if a signal ended the program. */
  readonly status: number | undefined;
  readonly stdout: Buffer;
  readonly stderr: string;
}

const maxOutput = 1024 ** 3;
/** How long a program that was told to end may take to clean up. Firn itself has a second. */
const killDelayMs = 500;

/** Starts a program for a caller that talks with it. Its three standard streams are pipes unless `stdio` differs. */
export function startProgram(
  program: string,
  args: readonly string[],
  parent: Parent,
  options: ProgramOptions & Pick<SpawnOptions, "stdio" | "detached" | "serialization"> = {},
): ChildProcess {
  const { signal } = parent;
  signal?.throwIfAborted();
  const child = spawn(program, args, { ...options, ...inherit(parent, options) });
  // If it ends before it has read all, its own complaint says more than the broken pipe does.
  child.stdin?.on("error", () => {});
  const stop = (): void => stopProgram(child);
  signal?.addEventListener("abort", stop);
  return child.on("close", () => signal?.removeEventListener("abort", stop));
}

/** Asks a program and all that it has started to end, and later makes it. A daemon may hold its pipes, so they are closed. */
export function stopProgram(child: ChildProcess): void {
  for (const pipe of child.stdio) pipe?.destroy();
  if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
  const signalAll = (signal: NodeJS.Signals): void => {
    for (const pid of [child.pid!, ...descendantsOf(child.pid!)]) signalIfRunning(pid, signal);
  };
  signalAll("SIGTERM");
  const timer = setTimeout(signalAll, killDelayMs, "SIGKILL");
  child.once("exit", () => clearTimeout(timer));
}

/** Waits for a started program, and gathers what it writes to its pipes. */
export function finishProgram(child: ChildProcess, { signal }: Parent): Promise<Finished> {
  return new Promise((resolve, reject) => {
    const [stdout, stderr] = [child.stdout, child.stderr].map((pipe) => {
      const chunks: Buffer[] = [];
      let size = 0;
      pipe?.on("data", (chunk: Buffer) => {
        if ((size += chunk.length) <= maxOutput) return void chunks.push(chunk);
        stopProgram(child);
        reject(new FirnError("program-failed", `'${child.spawnfile}' printed more than 1 GiB`));
      });
      return chunks;
    });
    child.on("error", (error) => reject(notStarted(child.spawnfile, error)));
    child.on("close", (status) => {
      if (signal?.aborted) return reject(signal.reason);
      resolve({
        status: status ?? undefined,
        stdout: Buffer.concat(stdout!),
        stderr: Buffer.concat(stderr!).toString(),
      });
    });
  });
}

/** Runs a program that may take long, such as git over a network. Its failure is the caller's to judge. */
export async function runProgram(
  program: string,
  args: readonly string[],
  parent: Parent,
  { input, ...options }: RunOptions = {},
): Promise<Finished> {
  const child = startProgram(program, args, parent, options);
  child.stdin?.end(input);
  return finishProgram(child, parent);
}

/** `runProgram` for a brief local program and a caller that cannot await. It blocks, so no signal reaches it. */
export function runProgramSync(
  program: string,
  args: readonly string[],
  parent: Parent,
  options: RunOptions = {},
): Finished {
  const result = spawnSync(program, args, {
    ...inherit(parent, options),
    input: options.input,
    maxBuffer: maxOutput,
  });
  if (result.error && result.status === null) throw notStarted(program, result.error);
  return { status: result.status ?? undefined, stdout: result.stdout, stderr: result.stderr.toString() };
}

/**
 * Starts a brief program in the current folder, while a caller that cannot await goes on. The result must be
 * called: it waits, and gives the output, or undefined after any failure.
 *
 * It goes through posix_spawn, which starts a quick command's first program in 2.5 ms. child_process takes 6 ms,
 * to load itself and to copy this process.
 */
export function startBriefly(
  program: string,
  args: readonly string[],
  variables: Environment,
): () => Buffer | undefined {
  // A relative folder in PATH depends on where the program starts.
  const file = variables.PATH?.split(":").every(isAbsolute) && findProgram(program, variables.PATH);
  if (!file) return () => undefined;
  const argv = [file, ...args].map(textToBytes);
  const env = assignmentsOf(variables).map(textToBytes);
  const opened: number[] = [];
  try {
    const nothing = openSync("/dev/null", "r+");
    opened.push(nothing);
    const { reader, writer } = openPipe();
    opened.push(writer, reader);
    const pid = startProcess({ program: argv[0]!, argv, env }, [nothing, writer, nothing]);
    // The reader stays open.
    opened.pop();
    return () => outputOf(pid, reader);
  } catch {
    return () => undefined;
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}

function outputOf(pid: number, output: number): Buffer | undefined {
  const printed = readFileSync(output);
  closeSync(output);
  const exit = reap(pid, { wait: true })!;
  return "status" in exit && exit.status === 0 ? printed : undefined;
}

/** A working folder that was deleted, or whose name is not UTF-8, cannot be named, but is inherited all the same. */
function inherit(parent: Parent, { cwd, env }: ProgramOptions): ProgramOptions {
  return { cwd: cwd ?? (existsSync(parent.cwd) ? parent.cwd : undefined), env: { ...parent.env, ...env } };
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
