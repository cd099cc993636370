// Running a change to a project, and telling of it.
import { activationAdvice, isOnPath } from "../../../profile/activation-script.ts";
import { activeLink } from "../../../profile/profile.ts";
import type { Request } from "../../../project/change.ts";
import type { ProjectChange } from "../../../project/outcome.ts";
import type { Project } from "../../../project/project.ts";
import { isTrusted } from "../../../project/cd-hook/shell-state.ts";
import type { Context } from "../../../system/context.ts";
import type { Invocation } from "../../dispatch/invocation.ts";
import { openPureWorkspace } from "../../options/project.ts";
import { commitOptionsOf } from "../../options/profile.ts";
import type { Output } from "../../output/output.ts";
import { changeLine } from "../env/change-lines.ts";

export const projectChangeJson =
  "{project, profile, previous, generation, dryRun, changes: [{name, before, after, notes}], variables, files}, " +
  "with the names of the variables and files that changed";

export async function runChange(
  invocation: Invocation<unknown, { readonly "dry-run": boolean }>,
  project: Project,
  request: Request,
): Promise<void> {
  const { context, output } = invocation;
  const { changeProject } = await import("../../../project/change.ts");
  const wasTrusted = isTrusted(project);
  const change = await changeProject(await openPureWorkspace(invocation), project, request, {
    ...commitOptionsOf(invocation),
    trust: request.kind === "add" || request.kind === "sync",
  });
  printProjectChange(change, output);
  if (!wasTrusted && !change.dryRun) adviseOnHook(project, context);
}

/** `done` is the verb of the last line. */
export function printProjectChange(change: ProjectChange, output: Output, done = "updated"): void {
  const { style } = output;
  output.result(change, () => [
    ...change.changes.map((each) => changeLine(each, style)),
    style.dim(summaryOf(change, done)),
  ]);
}

function summaryOf({ changes, variables, files, dryRun }: ProjectChange, done: string): string {
  const parts: string[] = [...files];
  if (changes.length > 0) parts.push("the tools");
  if (variables.length > 0) parts.push(`the variables (${variables.join(", ")})`);
  if (parts.length === 0) return "nothing to change";
  return `${dryRun ? "dry run: this would change" : done} ${new Intl.ListFormat("en-GB").format(parts)}`;
}

function adviseOnHook(project: Project, context: Context): void {
  const { env, events } = context;
  if (!isTrusted(project)) {
    events.notice("your shell does not use this project's tools yet", "if you trust it, run 'firn sync'");
  } else if (!isOnPath(activeLink(context), env) && !isOnPath(project.profile, env)) {
    events.notice(
      "'firn exec COMMAND' runs a command with these tools",
      `to have them on 'cd', ${activationAdvice(env)}`,
    );
  }
}
