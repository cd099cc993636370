import { resolve } from "node:path";
import { checkOutputShapes } from "../../../flake/outputs/check-shapes.ts";
import { runChecks } from "../../../flake/outputs/run-checks.ts";
import { pathsOf } from "../../../formats/derived-path.ts";
import { evaluationSystem } from "../../../packages/installables/lookup.ts";
import { linkResults } from "../../../packages/result-links.ts";
import { FirnError } from "../../../system/errors.ts";
import { listOf } from "../../../system/text/suggestions.ts";
import { defineCommand } from "../../command.ts";
import { openSubject, subjectArgs, subjectFlags } from "../../options/flake-argument.ts";

export default defineCommand({
  summary: "Check that a flake evaluates, and run its checks",
  description:
    "Every output must have its agreed shape, and the derivations in checks must build. With --keep-going, every failure is reported.",
  args: subjectArgs,
  flags: {
    "no-build": { description: "Evaluate only" },
    "all-systems": { description: "Evaluate the outputs of other systems too" },
    "out-link": {
      short: "o",
      value: "path",
      complete: "file",
      description: "Link to the outputs of the checks, with this prefix",
    },
    "print-out-paths": { description: "Print the outputs of the checks" },
    ...subjectFlags,
  },
  json: "An object with checks, the derivation of each check by its attribute path, and omittedSystems.",
  examples: [{ description: "Check the flake in this folder", command: "firn flake check" }],
  async run(invocation) {
    const { flags, output } = invocation;
    const { flake, workspace } = await openSubject(invocation, !flags["no-build"]);
    const { store, evalStore, context } = workspace;
    const { checks, omittedSystems, failed } = await checkOutputShapes(
      flake.outputs,
      evaluationSystem(context.settings),
      flags["all-systems"],
      context,
    );

    const wantOutputs = flags["print-out-paths"] || flags["out-link"] !== undefined;
    const built = flags["no-build"]
      ? []
      : await runChecks(checks, store, context, { evalStore, wantOutputs });
    if (failed.length > 0)
      throw new FirnError("check-failed", `${listOf(failed)} did not pass`, { details: { failed } });
    if (flags["out-link"] !== undefined)
      await linkResults(
        built.map((path) => ({ built: path })),
        resolve(context.cwd, flags["out-link"]),
        store,
      );

    context.events.notice("all checks passed");
    const omitted = [...omittedSystems].sort();
    if (omitted.length > 0)
      context.events.warn(
        `the outputs for ${listOf(omitted)} were not checked`,
        "pass --all-systems to evaluate them",
      );
    const derivations = Object.fromEntries(
      [...checks].map(([name, drvPath]) => [name, store.directory.print(drvPath)]),
    );
    output.result({ checks: derivations, omittedSystems: omitted }, () =>
      flags["print-out-paths"] ? built.flatMap(pathsOf).map((path) => store.directory.print(path)) : [],
    );
  },
});
