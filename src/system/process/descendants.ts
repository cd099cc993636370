import { readdirSync, readFileSync } from "node:fs";

/** The processes below one, parents first. Only Linux tells; elsewhere there seem to be none. */
export function descendantsOf(ancestor: number): number[] {
  if (process.platform !== "linux") return [];
  const parents = readdirSync("/proc").flatMap((name) =>
    /^\d+$/.test(name) ? [[Number(name), parentOf(name)] as const] : [],
  );
  const found = new Set([ancestor]);
  for (const pid of found) for (const [child, parent] of parents) if (parent === pid) found.add(child);
  return [...found].slice(1);
}

function parentOf(pid: string): number | undefined {
  try {
    // It comes after the name, which is in brackets and may hold any character, and the state.
    return Number(/^.*\) . (\d+)/s.exec(readFileSync(`/proc/${pid}/stat`, "latin1"))?.[1]);
  } catch {
    // It has just ended.
    return undefined;
  }
}

/** Signals a process, or with a negative id a group, and tells whether that was possible. */
export function signalIfRunning(pid: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    // It has ended, or has become another user's.
    return false;
  }
}
