// What the commands have in common that act on a project, or outside one on the user's profile.
import { basename } from "node:path";
import type { Workspace } from "../../packages/workspace.ts";
import { activeProfile } from "../../profile/profile.ts";
import { findProject, type Project } from "../../project/project.ts";
import { type Command, defineFlags } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { flagValues } from "../dispatch/parser.ts";
import { ownFlags } from "./every-command.ts";
import { openWorkspace } from "./evaluation.ts";

export const globalFlags = defineFlags({
  global: { short: "g", description: "Act on your profile, even inside a project" },
});

export const packageArguments = {
  names: {
    optional: true,
    many: true,
    complete: "project-package",
    description: "Packages, as 'firn list' shows them",
  },
} as const;

/** The project that the command acts on, or undefined for the user's profile. Either way, the user is told. */
export function chooseProject(
  invocation: Invocation<unknown, { readonly global: boolean }>,
): Project | undefined {
  const project = invocation.flags.global ? undefined : findProject(invocation.context);
  announceScope(project, invocation);
  return project;
}

export function announceScope(project: Project | undefined, { context, output }: Invocation): void {
  output.include({ project: project?.folder ?? null });
  context.events.notice(
    project
      ? `in the project '${project.folder}'`
      : `in your global profile '${basename(activeProfile(context))}'`,
  );
}

/** What is locked must not depend on this machine, so no flag or setting makes the evaluation impure. */
export function openPureWorkspace(invocation: Invocation): Promise<Workspace> {
  return openWorkspace({ ...invocation, flags: {}, overrides: [] }, { pure: true });
}

/** Runs the `firn env` command that does the same to the user's profile. */
export async function runOnProfile(
  loading: Promise<{ default: Command }>,
  invocation: Invocation,
  flags: Readonly<Record<string, boolean>> = {},
): Promise<number | void> {
  const { default: command } = await loading;
  return command.run({
    ...invocation,
    flags: { ...flagValues(invocation.given, ownFlags(command)), ...flags },
  } as Parameters<Command["run"]>[0]);
}
