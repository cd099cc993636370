import { resolve } from "node:path";
import { addSource, completeSource } from "../../../fetch/source.ts";
import { createLoader } from "../../../flake/lock/lock-flake.ts";
import { referenceToAttributes, showFlakeReference } from "../../../flake/reference.ts";
import { addPermanentRoot } from "../../../store/collector/add-root.ts";
import { defineCommand } from "../../command.ts";
import { lockOptions } from "../../options/flake.ts";
import { subjectArgs, subjectFlags, subjectReference } from "../../options/flake-argument.ts";

export default defineCommand({
  summary: "Fetch a source into the store, and show its hash",
  description: "The source need not be a flake, and its inputs are not fetched.",
  args: subjectArgs,
  flags: {
    "out-link": {
      short: "o",
      value: "path",
      complete: "file",
      description: "Link to the source, and keep it",
    },
    ...subjectFlags,
  },
  json: "An object with storePath, hash, original and locked.",
  examples: [
    {
      description: "Find the hash of a repository",
      command: "firn flake prefetch github:numtide/flake-utils --json",
    },
  ],
  async run(invocation) {
    const { flags, context, output, resources } = invocation;
    const store = await resources.store();
    const loader = await createLoader(lockOptions(flags, context), store, context);
    const found = await loader.find(subjectReference(invocation));
    const source = await completeSource(found.source, context);
    const path = await addSource(source, store, context);
    if (flags["out-link"] !== undefined)
      await addPermanentRoot(store, path, resolve(context.cwd, flags["out-link"]));

    const locked = { input: source.locked, dir: found.reference.dir };
    const [storePath, hash] = [store.directory.print(path), source.locked.narHash];
    if (!output.wantsJson)
      context.events.notice(`fetched '${showFlakeReference(locked)}' to '${storePath}' (hash '${hash}')`);
    output.result({
      storePath,
      hash,
      original: referenceToAttributes(found.reference),
      locked: referenceToAttributes(locked),
    });
  },
});
