import { isLocked } from "../../../fetch/input.ts";
import { lockSource } from "../../../fetch/lock-source.ts";
import { createLoader } from "../../../flake/lock/lock-flake.ts";
import { printFlakeReference, referenceToAttributes, showFlakeReference } from "../../../flake/reference.ts";
import { editRegistry } from "../../../flake/registry/registry-file.ts";
import { defineCommand } from "../../command.ts";
import { idleEvaluationFlags } from "../../options/ignored-flags.ts";
import { parseEntryReference, registryFlags, registryPath } from "../../options/registry-entry.ts";

export default defineCommand({
  summary: "Make a name mean the version that it has now",
  args: {
    id: { complete: "flake", description: "The name" },
    flake: {
      optional: true,
      complete: "flake",
      description: "Pin it to the present version of this flake instead",
    },
  },
  flags: { ...idleEvaluationFlags, ...registryFlags },
  json: "An object with the url and the locked attributes of that version.",
  examples: [{ description: "Stop nixpkgs from moving", command: "firn registry pin nixpkgs" }],
  async run({ args, flags, context, output, resources }) {
    const loader = await createLoader({}, await resources.store(), context);
    const found = await loader.find(parseEntryReference(args.flake ?? args.id, context));
    const { locked: input } = await lockSource(found.source, loader.store, context);
    const locked = { input, dir: found.reference.dir };
    const shown = showFlakeReference(locked);
    if (!isLocked(input))
      context.events.warn(`the flake '${shown}' is not locked, as it has uncommitted changes`);
    await editRegistry(
      registryPath(flags, context),
      parseEntryReference(args.id, context).input,
      locked,
      context,
    );
    context.events.notice(`pinned '${args.id}' to '${shown}'`);
    output.result({ url: printFlakeReference(locked), locked: referenceToAttributes(locked) });
  },
});
