// Starts processes as child_process cannot: with arguments that are not UTF-8, and on real pipes.
// Node's "pipes" are sockets, on which `echo > /dev/stderr` fails.
import { readdirSync } from "node:fs";
import { getSystemErrorName } from "node:util";
import type { ByteString } from "../../system/bytes.ts";
import { systemCall } from "../../system/libc.ts";
import type { Command, Exit } from "./protocol.ts";

const pointer = "void *";
const pipe = systemCall<[Int32Array]>("pipe", [pointer]);
const ioctl = systemCall<[number, number]>("ioctl", ["int", "unsigned long"]);
const waitpid = systemCall<[number, Int32Array, number]>("waitpid", ["int", pointer, "int"]);
const setrlimit = systemCall<[number, BigUint64Array]>("setrlimit", ["int", pointer]);
const getrlimit = systemCall<[number, BigUint64Array]>("getrlimit", ["int", pointer]);
const initActions = systemCall<[Buffer]>("posix_spawn_file_actions_init", [pointer]);
const destroyActions = systemCall<[Buffer]>("posix_spawn_file_actions_destroy", [pointer]);
const addDup2 = systemCall<[Buffer, number, number]>("posix_spawn_file_actions_adddup2", [
  pointer,
  "int",
  "int",
]);
const initAttributes = systemCall<[Buffer]>("posix_spawnattr_init", [pointer]);
const setFlags = systemCall<[Buffer, number]>("posix_spawnattr_setflags", [pointer, "short"]);
const setDefaultSignals = systemCall<[Buffer, Buffer]>("posix_spawnattr_setsigdefault", [pointer, pointer]);
const fillSignals = systemCall<[Buffer]>("sigfillset", [pointer]);
const posixSpawn = systemCall<[Int32Array, Buffer, Buffer, Buffer, (Buffer | null)[], (Buffer | null)[]]>(
  "posix_spawn",
  [pointer, pointer, pointer, pointer, "void **", "void **"],
);

const FIOCLEX = process.platform === "darwin" ? 0x20006601 : 0x5451;
const POSIX_SPAWN_SETPGROUP = 2;
const POSIX_SPAWN_SETSIGDEF = 4;
const RLIMIT_CORE = 4;
const WNOHANG = 1;

/** Room for one of libc's opaque structures, the largest of which has 336 bytes. */
const opaque = (): Buffer => Buffer.alloc(512);
const cString = (text: ByteString): Buffer => Buffer.from(`${text}\0`, "latin1");

/** Each child leads a process group, and forgets the signals that Node ignores. */
const attributes = opaque();
const allSignals = opaque();
initAttributes(attributes);
fillSignals(allSignals);
setDefaultSignals(attributes, allSignals);
setFlags(attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF);

/** A pipe that no child inherits unless it is given it. */
export function openPipe(): { reader: number; writer: number } {
  const ends = new Int32Array(2);
  pipe(ends);
  for (const end of ends) ioctl(end, FIOCLEX);
  return { reader: ends[0]!, writer: ends[1]! };
}

/** Keeps from children the files that this process has inherited, such as those of the user's shell. */
export function hideOpenFiles(): void {
  for (const fd of readdirSync("/dev/fd")) {
    try {
      ioctl(Number(fd), FIOCLEX);
    } catch {
      // It was the listing's own.
    }
  }
}

export function disableCoreDumps(): void {
  const limits = new BigUint64Array(2);
  getrlimit(RLIMIT_CORE, limits);
  setrlimit(RLIMIT_CORE, limits.fill(0n, 0, 1));
}

export interface Child {
  readonly pid: number;
  readonly exited: Promise<Exit>;
  /** Kills its whole process group. */
  kill(): void;
}

const running = new Map<number, (exit: Exit) => void>();

/** Starts a program in the current folder, with `output` as its standard output and error. */
export function spawn({ program, argv, env }: Command, input: number, output: number): Child {
  const actions = opaque();
  initActions(actions);
  [input, output, output].forEach((source, target) => addDup2(actions, source, target));
  const result = new Int32Array(1);
  const list = (items: readonly ByteString[]): (Buffer | null)[] => [...items.map(cString), null];
  const errno = posixSpawn(result, cString(program), actions, attributes, list(argv), list(env));
  destroyActions(actions);
  if (errno !== 0) {
    const code = getSystemErrorName(-errno);
    throw Object.assign(new Error(`posix_spawn failed with ${code}`), { code, syscall: "posix_spawn" });
  }
  const pid = result[0]!;
  return { pid, exited: new Promise((resolve) => running.set(pid, resolve)), kill: () => killGroup(pid) };
}

function killGroup(pid: number): void {
  try {
    process.kill(-pid, "SIGKILL");
  } catch {
    // Nobody is left in it.
  }
}

process.on("SIGCHLD", () => {
  const result = new Int32Array(1);
  for (const [pid, resolve] of running) {
    if (waitpid(pid, result, WNOHANG) === 0) continue;
    running.delete(pid);
    const signal = result[0]! & 0x7f;
    resolve(signal === 0 ? { status: (result[0]! >> 8) & 0xff } : { signal });
  }
});
