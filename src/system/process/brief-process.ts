// Runs a brief program for its output, while its caller goes on. child_process would first copy this whole
// process, which costs a quick command more than most programs do.
import { closeSync, openSync, readFileSync } from "node:fs";
import { textToBytes } from "../text/bytes.ts";
import type { Environment } from "./environment.ts";
import { openPipe, reap, startProcess } from "./posix-spawn.ts";
import { assignmentsOf } from "./processes.ts";

/**
 * The result must be called. It waits for the program, and gives its output, or undefined after any failure.
 * What the program complains of is dropped.
 */
export function startBriefly(
  program: string,
  args: readonly string[],
  variables: Environment,
): () => Buffer | undefined {
  const argv = [program, ...args].map(textToBytes);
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
    return () => finish(pid, reader);
  } catch {
    return () => undefined;
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}

function finish(pid: number, output: number): Buffer | undefined {
  const printed = readFileSync(output);
  closeSync(output);
  const exit = reap(pid, { wait: true })!;
  return "status" in exit && exit.status === 0 ? printed : undefined;
}
