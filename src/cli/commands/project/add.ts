import { findProject, type Project, projectHere } from "../../../project/project.ts";
import type { VersionFilePackages } from "../../../project/version-files/find-packages.ts";
import { FirnError } from "../../../system/errors.ts";
import { shellWord } from "../../../system/text/shell-quoting.ts";
import { defineCommand } from "../../command.ts";
import type { Invocation } from "../../dispatch/invocation.ts";
import { dryRunFlags } from "../../options/profile.ts";
import { announceScope, globalFlags, runOnProfile, openPureWorkspace } from "../../options/project.ts";
import { columns } from "../../output/output.ts";
import { runChange } from "../../options/project-change.ts";
import { projectChangeJson } from "../../output/project-lines.ts";

export default defineCommand({
  summary: "Add tools to this project, or start one",
  description:
    "It writes the packages to firn.json, pins them in firn.lock and installs them, all or none. " +
    "Another version of a package replaces the one that is there. Outside a project it starts one in this folder.\n\n" +
    "With no package, it offers what .nvmrc, .node-version, .tool-versions and package.json ask for.",
  args: {
    installables: {
      optional: true,
      many: true,
      complete: "installable",
      description: "Package names, NAME@VERSION, npm:NAME or FLAKE#ATTRIBUTE",
    },
  },
  flags: {
    yes: { short: "y", description: "With no package, add what is offered without asking" },
    here: { description: "Start a project in this folder, even inside another" },
    ...dryRunFlags,
    ...globalFlags,
  },
  json: `${projectChangeJson}. With no package: {project, offers: [{installable, file, asked, exact}], unavailable: [{file, asked, reason}]}, and with --yes both`,
  examples: [
    {
      description: "Give a project its Node and two more tools",
      command: "firn add node@22 pnpm npm:wrangler@4",
    },
    { description: "Take over from nvm or asdf", command: "firn add" },
  ],
  async run(invocation) {
    const { args, flags, context } = invocation;
    const project = flags.global ? undefined : (!flags.here && findProject(context)) || projectHere(context);
    announceScope(project, invocation);
    if (!project) return runOnProfile(import("../env/install.ts"), invocation);
    const words = args.installables.length > 0 ? args.installables : await chooseOffered(invocation, project);
    if (words.length === 0) return;
    if (project.folder === context.directories.home) {
      context.events.warn(
        "a project in your home folder covers every folder below it",
        "to have a tool everywhere, use 'firn install'",
      );
    }
    await runChange(invocation, project, { kind: "add", words });
  },
});

async function chooseOffered(
  invocation: Invocation<unknown, { yes: boolean }>,
  project: Project,
): Promise<string[]> {
  const { flags, context, output } = invocation;
  const { findVersionFilePackages } = await import("../../../project/version-files/find-packages.ts");
  const found = await findVersionFilePackages(project, await openPureWorkspace(invocation));
  if (!found) {
    throw new FirnError(
      "usage",
      "no package is named, and no .nvmrc, .node-version, .tool-versions or package.json here asks for one",
      {
        hint: "name one, as in 'firn add node@22'; 'firn search' finds more",
      },
    );
  }
  output.include(found);
  if (!output.wantsJson) output.lines(offerLines(found));
  for (const { file, asked, reason } of found.unavailable)
    context.events.warn(`cannot supply '${asked}' of ${file}: ${reason}`);

  const words = found.offers.map(({ installable }) => installable);
  if (words.length === 0) context.events.notice("there is nothing to add");
  else if (flags.yes || (await context.confirm?.("Add them to firn.json?"))) return words;
  else
    context.events.notice(
      "nothing was added",
      `to add them, run: firn add ${words.map(shellWord).join(" ")}`,
    );
  return [];
}

function offerLines({ offers }: VersionFilePackages): string[] {
  return columns(
    offers.map(({ installable, file, asked, exact }) => [
      installable,
      exact ? `from ${file}` : `the nearest to '${asked}' of ${file}`,
    ]),
  );
}
