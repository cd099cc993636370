import * as linux from "./kernel.ts";

/** Sets what the next child inherits, sandboxed or not: no privileges, and the same addresses each time. */
export function confine(system: string): void {
  linux.prctl(linux.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  linux.prctl(linux.PR_CAP_AMBIENT, linux.PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0);
  try {
    const narrow = /^(i686|armv\dl)-linux$/.test(system);
    linux.personality(linux.ADDR_NO_RANDOMIZE | (narrow ? linux.PER_LINUX32 : 0));
  } catch {
    // Containers often forbid this, and builds work without it.
  }
}
