import { systemCall } from "./libc.ts";
import { restoreStandardStreams } from "./standard-streams.ts";

const resetTerminal = systemCall<[]>("uv_tty_reset_mode", []);
const exit = systemCall<[number]>("_exit", ["int"]);

/**
 * Ends the process without waiting for its threads. `process.exit` has each take its heap apart first, which costs an
 * evaluation 40 to 130 ms, and never ends if one is stuck in a read.
 */
export function exitAtOnce(status: number): void {
  try {
    restoreStandardStreams();
    resetTerminal();
  } finally {
    exit(status);
  }
}
