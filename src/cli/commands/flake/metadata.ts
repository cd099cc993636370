import { printInputPath } from "../../../flake/lock/input-path.ts";
import { printTime } from "../../../flake/lock/diff.ts";
import { isFollows, type LockNode, sortedInputs } from "../../../flake/lock/lock-file.ts";
import { describeFlake } from "../../../flake/metadata.ts";
import { showFlakeReference } from "../../../flake/reference.ts";
import { showUrl } from "../../../system/http/urls.ts";
import { defineCommand } from "../../command.ts";
import type { Style } from "../../output/colours.ts";
import { lockSubject, subjectArgs, subjectFlags } from "../../options/flake-argument.ts";
import { type Branch, flakeTreeLines } from "../../output/flake-lines.ts";

export default defineCommand({
  summary: "Show where a flake comes from, and its inputs",
  description: "A local flake is hashed to find its store path, but not copied.",
  args: subjectArgs,
  flags: subjectFlags,
  json: "An object with description, original, resolved, locked, their URLs, path, revision, revCount, lastModified, fingerprint and locks.",
  examples: [{ description: "See the inputs of the flake in this folder", command: "firn flake metadata" }],
  async run(invocation) {
    const { context, output } = invocation;
    const { flake, store } = await lockSubject(invocation);
    const metadata = await describeFlake(flake, store, context);
    const fields = {
      "Resolved URL": showUrl(metadata.resolvedUrl),
      "Locked URL": metadata.dirtyRevision ? undefined : showUrl(metadata.url),
      Description: metadata.description,
      Path: metadata.path,
      Revision: metadata.revision ?? metadata.dirtyRevision,
      Revisions: metadata.revCount,
      "Last modified":
        metadata.lastModified === undefined ? undefined : `${printTime(metadata.lastModified)} UTC`,
      Fingerprint: metadata.fingerprint,
    };
    output.result(metadata, () => [
      ...Object.entries(fields).flatMap(([name, value]) =>
        value === undefined ? [] : `${output.style.bold(`${name}:`.padEnd(15))}${value}`,
      ),
      ...(flake.lock.inputs.size > 0 ? [output.style.bold("Inputs:")] : []),
      ...flakeTreeLines(inputBranches(flake.lock, output.style)),
    ]);
  },
});

function inputBranches(node: LockNode, style: Style): Branch[] {
  return sortedInputs(node).map(([name, edge]) => {
    if (isFollows(edge))
      return { label: `${style.bold(name)} follows input '${printInputPath(edge.follows)}'`, branches: [] };
    const { lastModified } = edge.locked.input;
    const time = lastModified === undefined ? "" : ` (${printTime(lastModified)})`;
    return {
      label: `${style.bold(name)}: ${showFlakeReference(edge.locked)}${time}`,
      branches: inputBranches(edge, style),
    };
  });
}
