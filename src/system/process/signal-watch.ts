// Notices signals with no help from the main thread, to which alone Node delivers them. libuv tells each event
// loop that asks, so this is a second loop, in shared memory, that any one thread may poll.
import { loadKoffi, systemCall } from "./libc.ts";

const pointer = "void *";
const initLoop = systemCall<[Uint8Array]>("uv_loop_init", [pointer]);
const runLoop = systemCall<[Uint8Array, number]>("uv_run", [pointer, "int"]);
const initHandle = systemCall<[Uint8Array, Uint8Array]>("uv_signal_init", [pointer, pointer]);
const startHandle = systemCall<[Uint8Array, unknown, number]>("uv_signal_start", [pointer, pointer, "int"]);
const hasRef = systemCall<[Uint8Array]>("uv_has_ref", [pointer]);
const addRef = systemCall<[Uint8Array]>("uv_ref", [pointer]);
const UV_RUN_NOWAIT = 2;

/** libuv keeps pointers into it, so it must stay reachable for as long as the process lives. */
export interface SignalWatch {
  readonly loop: Uint8Array;
  readonly handles: ReadonlyMap<number, Uint8Array>;
  /** Held by the thread that polls, for as long as it is in native code. */
  readonly lock: Int32Array;
}

/** Room for one of libuv's structures. The loop, which is the largest, has about 1,000 bytes. */
const opaque = (): Uint8Array => new Uint8Array(new SharedArrayBuffer(4096));

export function watchSignals(signals: readonly number[]): SignalWatch {
  const loop = opaque();
  initLoop(loop);
  // A callback in JavaScript would belong to one thread. This one leaves a mark on the handle.
  const mark: unknown = loadKoffi().load(null).symbol("uv_unref", "void *");
  const handles = new Map(signals.map((signal) => [signal, opaque()]));
  for (const [signal, handle] of handles) {
    initHandle(loop, handle);
    startHandle(handle, mark, signal);
  }
  const lock = new Int32Array(new SharedArrayBuffer(4));
  // At exit Node stops each thread wherever it is, and koffi aborts the process if that is in the middle of a call.
  process.once("exit", () => acquire(lock));
  return { loop, handles, lock };
}

/** The signals that have come since the last call. */
export function takeSignals({ loop, handles, lock }: SignalWatch): number[] {
  acquire(lock);
  try {
    runLoop(loop, UV_RUN_NOWAIT);
    const marked = [...handles].filter(([, handle]) => !hasRef(handle));
    for (const [, handle] of marked) addRef(handle);
    return marked.map(([signal]) => signal);
  } finally {
    Atomics.store(lock, 0, 0);
    Atomics.notify(lock, 0);
  }
}

function acquire(lock: Int32Array): void {
  while (Atomics.compareExchange(lock, 0, 0, 1) !== 0) Atomics.wait(lock, 0, 1);
}
