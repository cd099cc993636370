// Running a change to a project, and telling of it.
import { activationAdvice, isOnPath } from "../../../profile/activation.ts";
import { activeLink } from "../../../profile/profile.ts";
import type { Request } from "../../../project/change.ts";
import type { ProjectChange } from "../../../project/outcome.ts";
import type { Project } from "../../../project/project.ts";
import { isTrusted } from "../../../project/shell-state.ts";
import type { Context } from "../../../system/context.ts";
import type { Invocation } from "../../dispatch/invocation.ts";
import { openWorkspace } from "../../options/evaluation.ts";
import { commitOptionsOf } from "../../options/profile.ts";
import type { Output } from "../../output/output.ts";
import { changeLine } from "../env/lines.ts";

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
  const change = await changeProject(
    await openWorkspace({ ...invocation, flags: {} }, { pure: true }),
    project,
    request,
    {
      ...commitOptionsOf(invocation),
      trust: request.kind === "add" || request.kind === "sync",
    },
  );
  printProjectChange(change, output);
  if (!wasTrusted && !change.dryRun) adviseOnHook(project, context);
}

export function printProjectChange(change: ProjectChange, output: Output, done = "updated"): void {
  const { changes, variables, files, previous, generation, dryRun } = change;
  const { style } = output;
  const changed = [
    ...files,
    ...(changes.length > 0 ? ["the tools"] : []),
    ...(variables.length > 0 ? [`the variables (${variables.join(", ")})`] : []),
  ];
  const parts = new Intl.ListFormat("en-GB").format(changed);
  const summary =
    changed.length === 0
      ? generation === previous
        ? "nothing to change"
        : "the tools and variables are the same"
      : dryRun
        ? `dry run: this would change ${parts}`
        : `${done} ${parts}`;
  output.result(change, () => [...changes.map((each) => changeLine(each, style)), style.dim(summary)]);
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
