import { openSync } from "node:fs";
import type { Program } from "../../shell/main-program.ts";
import { FirnError } from "../../system/errors.ts";
import { replaceProcess } from "../../system/process/execve.ts";
import { findProgram } from "../../system/process/processes.ts";
import { inherited } from "./inherited.ts";
import { returnToDeletedFolder } from "./deleted-folder.ts";
import type { Invocation } from "./invocation.ts";

/** Closes what the command has opened, and becomes the program: its signals and exit status are the user's to see. */
export async function becomeProgram(
  { resources, reporter, interrupts }: Invocation,
  { program, args, env, cwd, holds = [], descriptors = [] }: Program,
): Promise<never> {
  const file = program.includes("/") ? program : findProgram(program, env.PATH);
  if (file === undefined) {
    throw new FirnError("program-not-found", `there is no program '${program}' on the PATH`, {
      hint: "add the package that provides it",
    });
  }
  const held = holds.map((path) => openSync(path, "r"));
  await resources.close();
  await interrupts.throwIfInterrupted();
  reporter.finish();
  if (cwd !== undefined) process.chdir(cwd);
  else returnToDeletedFolder();
  return replaceProcess(file, [program, ...args], env, inherited, [...held, ...descriptors]);
}
