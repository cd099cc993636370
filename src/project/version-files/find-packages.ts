// The packages that supply what a folder's version files ask for. `firn add` offers them when it is given none.
import type { Workspace } from "../../packages/workspace.ts";
import { isFailure } from "../../system/errors.ts";
import { workspaceIn } from "../changes/add-remove-upgrade-sync.ts";
import { parseFiles } from "../asked-and-installed.ts";
import { withoutVersion } from "../package-texts.ts";
import { lockNew } from "../changes/lock-packages.ts";
import type { Project } from "../project.ts";
import { readSettledFiles } from "../changes/transaction.ts";
import { type AskedTool, readVersionFiles } from "./read.ts";

type Asked = Pick<AskedTool, "file" | "asked">;
/** `exact` is false where the version that was asked for is not to be had, and another of its line is. */
type Available = Asked & { readonly installable: string; readonly exact: boolean };
type Unavailable = Asked & { readonly reason: string };

export type VersionFilePackages = {
  readonly offers: readonly Available[];
  readonly unavailable: readonly Unavailable[];
};

/** Looks up what the folder's version files ask for and the project lacks. Undefined if they ask for nothing. */
export async function findVersionFilePackages(
  project: Project,
  opened: Workspace,
): Promise<VersionFilePackages | undefined> {
  const { packages, lock } = parseFiles(await readSettledFiles(project, opened.context), project);
  const present = [...packages.map(withoutVersion), ...packages.map((text) => lock.get(text)?.name)];
  const tools = readVersionFiles(project.folder);
  if (tools.length === 0) return undefined;

  const offers: Available[] = [];
  const unavailable: Unavailable[] = [];
  const workspace = workspaceIn(project, opened);
  try {
    for (const { file, asked, name, installables } of tools) {
      if ([name, ...installables.map(withoutVersion)].some((word) => present.includes(word))) continue;
      const found = await firstAvailable(installables, (text) => lockNew(workspace, project, text, []));
      if ("reason" in found) unavailable.push({ file, asked, ...found });
      else offers.push({ file, asked, ...found, exact: found.installable === installables[0] });
    }
  } finally {
    await workspace.close();
  }
  return { offers, unavailable };
}

async function firstAvailable(
  installables: readonly string[],
  lookUp: (text: string) => Promise<unknown>,
): Promise<{ installable: string } | { reason: string }> {
  let reason = "it names no released version of a tool";
  for (const installable of installables) {
    try {
      await lookUp(installable);
      return { installable };
    } catch (error) {
      if (!isFailure(error)) throw error;
      reason = error.message;
      if (error.code !== "package-not-found") break;
    }
  }
  return { reason };
}
