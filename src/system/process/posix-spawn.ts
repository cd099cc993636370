// Starts builders, as child_process cannot: with arguments that are not UTF-8, and on real pipes. Node's "pipes"
// are sockets, on which `echo > /dev/stderr` fails. Any other program is started through processes.ts.
import type { ByteString } from "../text/bytes.ts";
import { systemCall, systemError } from "./libc.ts";

const pointer = "void *";
const pipe = systemCall<[Int32Array]>("pipe", [pointer]);
const ioctl = systemCall<[number, number]>("ioctl", ["int", "unsigned long"]);
const waitpid = systemCall<[number, Int32Array, number]>("waitpid", ["int", pointer, "int"]);
const initActions = systemCall<[Buffer]>("posix_spawn_file_actions_init", [pointer]);
const destroyActions = systemCall<[Buffer]>("posix_spawn_file_actions_destroy", [pointer]);
const addDup2 = systemCall<[Buffer, number, number]>("posix_spawn_file_actions_adddup2", [
  pointer,
  "int",
  "int",
]);
const initAttributes = systemCall<[Buffer]>("posix_spawnattr_init", [pointer]);
const destroyAttributes = systemCall<[Buffer]>("posix_spawnattr_destroy", [pointer]);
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
const WNOHANG = 1;

/** A program to start. Bytes, not text, so that a builder gets exactly what its derivation says. */
export interface Command {
  readonly program: ByteString;
  readonly argv: readonly ByteString[];
  /** Each is `NAME=VALUE`. */
  readonly env: readonly ByteString[];
}

/** How a process ended. */
export type Exit = { readonly status: number } | { readonly signal: number };

/** Room for one of libc's opaque structures, the largest of which has 336 bytes. */
const opaque = (): Buffer => Buffer.alloc(512);
const cString = (text: ByteString): Buffer => Buffer.from(`${text}\0`, "latin1");

/** A pipe that no child inherits unless it is given it. */
export function openPipe(): { reader: number; writer: number } {
  const ends = new Int32Array(2);
  pipe(ends);
  for (const end of ends) hideFromChildren(end);
  return { reader: ends[0]!, writer: ends[1]! };
}

export function hideFromChildren(fd: number): void {
  ioctl(fd, FIOCLEX);
}

/** Starts a program in the current folder, and gives its process id. It forgets the signals that Node ignores. */
export function startProcess(
  { program, argv, env }: Command,
  standardFiles: readonly [input: number, output: number, errors: number],
  { leadsGroup = false } = {},
): number {
  const [actions, attributes, allSignals] = [opaque(), opaque(), opaque()];
  initActions(actions);
  standardFiles.forEach((source, target) => addDup2(actions, source, target));
  initAttributes(attributes);
  fillSignals(allSignals);
  setDefaultSignals(attributes, allSignals);
  setFlags(attributes, POSIX_SPAWN_SETSIGDEF | (leadsGroup ? POSIX_SPAWN_SETPGROUP : 0));
  const pid = new Int32Array(1);
  const list = (items: readonly ByteString[]): (Buffer | null)[] => [...items.map(cString), null];
  const errno = posixSpawn(pid, cString(program), actions, attributes, list(argv), list(env));
  destroyAttributes(attributes);
  destroyActions(actions);
  if (errno === 0) return pid[0]!;
  throw systemError("posix_spawn", errno);
}

/** How a child has ended. Without `wait` it is undefined if the child still runs. */
export function reap(pid: number, { wait = false } = {}): Exit | undefined {
  const result = new Int32Array(1);
  if (waitpid(pid, result, wait ? 0 : WNOHANG) === 0) return undefined;
  const signal = result[0]! & 0x7f;
  return signal === 0 ? { status: (result[0]! >> 8) & 0xff } : { signal };
}
