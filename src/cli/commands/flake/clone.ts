import { resolve } from "node:path";
import { cloneFlake } from "../../../flake/clone.ts";
import { createLoader } from "../../../flake/lock/lock-flake.ts";
import { FirnError } from "../../../system/errors.ts";
import { defineCommand } from "../../command.ts";
import { lockOptions } from "../../options/flake.ts";
import { subjectArgs, subjectFlags, subjectReference } from "../../options/flake-argument.ts";

export default defineCommand({
  summary: "Make a working copy of a flake's source",
  description: "A git repository is cloned. Any other source is copied.",
  args: subjectArgs,
  flags: {
    dest: { short: "f", value: "folder", complete: "directory", description: "Where to put it" },
    ...subjectFlags,
  },
  examples: [
    {
      description: "Get the source of a flake in the registry",
      command: "firn flake clone flake-utils --dest flake-utils",
    },
  ],
  async run(invocation) {
    const { flags, context, resources } = invocation;
    if (flags.dest === undefined) throw new FirnError("usage", "'flake clone' needs --dest FOLDER");
    const loader = await createLoader(lockOptions(flags, context), await resources.store(), context);
    await cloneFlake(subjectReference(invocation), resolve(context.cwd, flags.dest), loader);
  },
});
