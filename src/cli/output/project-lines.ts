// What a change to a project reports.
import type { ProjectChange } from "../../project/changes/result.ts";
import type { Output } from "./output.ts";
import { changeLine } from "./profile-lines.ts";

export const projectChangeJson =
  "{project, profile, previous, generation, dryRun, changes: [{name, before, after, notes}], variables, files}, " +
  "with the names of the variables and files that changed";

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
