// A signal's handler runs only between turns of the event loop, so a synchronous loop never sees its
// AbortSignal abort. Whatever reads files passes this checkpoint instead, chunk by chunk.

let check: (() => void) | undefined;

/** Throws if the process has been told to stop. */
export function checkpoint(): void {
  check?.();
}

/** Signals belong to the whole process, so this is for the command line alone, and not for the library. */
export function setCheckpoint(throwIfInterrupted: () => void): void {
  check = throwIfInterrupted;
}
