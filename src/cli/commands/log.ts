import { readBuildLog } from "../../build/find-log.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { pathInstallable } from "../../packages/installables/store-paths.ts";
import { collectBytes } from "../../system/text/bytes.ts";
import { defineCommand } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { installableArgument, type SourceFlags, sourceFlags } from "../options/installables.ts";
import { singleStorePath } from "../options/store-paths.ts";

export default defineCommand({
  summary: "Show the log of a package's build",
  description:
    "Prints what the builder printed, whether it succeeded or not. If the package was not built here, the caches are asked for the log. Nothing is built.",
  args: { installable: installableArgument },
  flags: sourceFlags,
  json: "An object with log, the text of the log.",
  examples: [
    { description: "See why the flake in this folder failed to build", command: "firn log" },
    { description: "See how a result was built", command: "firn log ./result" },
  ],
  async run(invocation) {
    const { args, context, output, resources } = invocation;
    const path = await subjectOf(args.installable ?? ".", invocation);
    await readBuildLog(await resources.store(), path, context, async (log) => {
      if (output.wantsJson) output.result({ log: (await collectBytes(log)).toString() });
      else await output.log(log);
    });
  },
});

/** A store path stays as it is, since only a cache may know its deriver. A package gives its derivation. */
async function subjectOf(text: string, invocation: Invocation<unknown, SourceFlags>): Promise<StorePath> {
  const { flags, context, resources } = invocation;
  const target = pathInstallable(text, await resources.store(), context.cwd)?.target;
  if (target && (flags.file ?? flags.expr) === undefined)
    return target.kind === "opaque" ? target.path : target.drvPath;
  return singleStorePath(text, { ...invocation, flags: { ...flags, derivation: true } });
}
