import { FirnError } from "../../system/errors.ts";
import type { Job } from "../supervisor/protocol.ts";
import * as linux from "./system-calls.ts";
import { filterSystemCalls } from "./seccomp.ts";

/** Sets what the next child inherits, sandboxed or not: no privileges, the filter, and the same addresses each time. */
export function confine({ system, filtersSystemCalls }: Job): void {
  linux.prctl(linux.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  linux.prctl(linux.PR_CAP_AMBIENT, linux.PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0);
  try {
    if (filtersSystemCalls) filterSystemCalls();
  } catch (cause) {
    throw new FirnError("sandbox-unavailable", "this system cannot filter a builder's system calls", {
      hint: "set 'filter-syscalls = false'; builders can then make setuid files",
      cause,
    });
  }
  try {
    const narrow = /^(i686|armv\dl)-linux$/.test(system);
    linux.personality(linux.ADDR_NO_RANDOMIZE | (narrow ? linux.PER_LINUX32 : 0));
  } catch {
    // Containers often forbid this, and builds work without it.
  }
}
