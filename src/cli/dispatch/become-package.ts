import type { Installable } from "../../packages/installables/installable.ts";
import { buildProgram, type Program } from "../../shell/main-program.ts";
import type { Workspace } from "../../packages/workspace.ts";
import { launchProgram } from "../../store/rootless/launch.ts";
import { physicalPath } from "../../store/store.ts";
import { becomeProgram } from "./become-program.ts";
import type { Invocation } from "./invocation.ts";

export const programArguments = {
  optional: true,
  many: true,
  forwarded: true,
  complete: "file",
  description: "For the program; put '--' before any that start with a dash",
} as const;

/** Builds a package or an app, and becomes its program. */
export async function becomePackage(
  invocation: Invocation,
  installable: Installable,
  workspace: Workspace,
  { args, env }: Pick<Program, "args" | "env">,
): Promise<never> {
  const { store } = workspace;
  const program = await buildProgram(installable, workspace);
  const holds = [physicalPath(store, store.directory.split(program).path)];
  const commandLine = await launchProgram(store, program, args, invocation.context);
  return becomeProgram(invocation, { ...commandLine, env, holds });
}
