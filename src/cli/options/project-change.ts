// What `add`, `remove`, `upgrade` and `sync` have in common.
import { activationAdvice } from "../../profile/login-shell.ts";
import { isOnPath } from "../../profile/activation-shell-code.ts";
import { activeLink } from "../../profile/profile.ts";
import type { Request } from "../../project/changes/add-remove-upgrade-sync.ts";
import type { Project } from "../../project/project.ts";
import { isTrusted } from "../../project/cd-hook/trust-and-state.ts";
import type { Context } from "../../system/context.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { openPureWorkspace } from "./project.ts";
import { commitOptionsOf } from "./profile.ts";
import { printProjectChange } from "../output/project-lines.ts";

export async function runChange(
  invocation: Invocation<unknown, { readonly "dry-run": boolean }>,
  project: Project,
  request: Request,
): Promise<void> {
  const { context, output } = invocation;
  const { changeProject } = await import("../../project/changes/add-remove-upgrade-sync.ts");
  const wasTrusted = isTrusted(project);
  const change = await changeProject(await openPureWorkspace(invocation), project, request, {
    ...commitOptionsOf(invocation),
    trust: request.kind === "add" || request.kind === "sync",
  });
  printProjectChange(change, output);
  if (!wasTrusted && !change.dryRun) adviseOnHook(project, context);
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
