import { closeSync } from "node:fs";
import { type Attributes, restoreAttributes } from "./inherited-limits.ts";
import { assignmentsOf, type Environment } from "./environment.ts";
import { inheritedDescriptors } from "./descriptors.ts";
import { errnoOf } from "../errors.ts";
import { encodeLossless } from "../text/bytes.ts";
import { systemCall } from "./libc.ts";
import { restoreStandardStreams } from "./standard-streams.ts";
import { isBinary, notRunnable } from "./why-not-runnable.ts";

type Strings = (Buffer | null)[];

const execve = systemCall<[Buffer, Strings, Strings]>("execve", ["void *", "const void **", "const void **"]);
const dup = systemCall<[number]>("dup", ["int"]);
const dup2 = systemCall<[number, number]>("dup2", ["int", "int"]);

const cString = (text: string): Buffer => encodeLossless(`${text}\0`);

/** exec(2), which Node 20 lacks. What this process inherited stays open, and so does `held`. */
export function replaceProcess(
  file: string,
  argv: readonly string[],
  env: Environment,
  attributes: Attributes,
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
  restoreStandardStreams();
  restoreAttributes(attributes);

  try {
    execve(cString(file), [...argv.map(cString), null], [...assignmentsOf(env).map(cString), null]);
  } catch (error) {
    // As in a shell, a text that the kernel cannot run is a script.
    if (errnoOf(error) === "ENOEXEC" && !isBinary(file))
      return replaceProcess("/bin/sh", ["sh", file, ...argv.slice(1)], env, attributes);
    throw notRunnable(file, error);
  }
  throw new Error("execve returned");
}
