import { closeSync } from "node:fs";
import { constants } from "node:os";
import { assignmentsOf, type Environment } from "./environment.ts";
import { inheritedDescriptors } from "./descriptors.ts";
import { errnoOf } from "../errors.ts";
import { systemCall } from "./libc.ts";
import { isBinary, notRunnable } from "./runnable.ts";

type Strings = (string | null)[];

const execve = systemCall<[string, Strings, Strings]>("execve", ["str", "const char **", "const char **"]);
const dup = systemCall<[number]>("dup", ["int"]);
const dup2 = systemCall<[number, number]>("dup2", ["int", "int"]);
const signal = systemCall<[number, number]>("signal", ["int", "intptr_t"]);
const defaultAction = 0;

/** exec(2), which Node 20 lacks. What this process inherited stays open, and so does `held`. */
export function replaceProcess(
  file: string,
  argv: readonly string[],
  env: Environment,
  held: readonly number[] = [],
): never {
  // There will be no `exit` event, and the loader may have a code cache to save.
  (process as NodeJS.EventEmitter).emit("beforeExec");
  // Node marks every descriptor close-on-exec, and a copy does not have that mark.
  for (const fd of [0, 1, 2, ...inheritedDescriptors(), ...held]) {
    const copy = dup(fd);
    dup2(copy, fd);
    closeSync(copy);
  }
  // Node ignores these two, and an ignored signal would stay so.
  for (const ignored of [constants.signals.SIGPIPE, constants.signals.SIGXFSZ])
    signal(ignored, defaultAction);

  try {
    execve(file, [...argv, null], [...assignmentsOf(env), null]);
  } catch (error) {
    // As in a shell, a text that the kernel cannot run is a script.
    if (errnoOf(error) === "ENOEXEC" && !isBinary(file))
      return replaceProcess("/bin/sh", ["sh", file, ...argv.slice(1)], env);
    throw notRunnable(file, error);
  }
  throw new Error("execve returned");
}
