import { parseDerivedPath } from "../../../../formats/derived-path.ts";
import type { OutputId } from "../../../../formats/build-trace-entry.ts";
import type { StoreDirectory } from "../../../../formats/store-directory.ts";
import { requireCapability } from "../../../../store/store.ts";
import { FirnError } from "../../../../system/errors.ts";
import { requireFeature } from "../../../../system/settings/features.ts";
import { defineCommand } from "../../../command.ts";

export default defineCommand({
  summary: "Forget entries of the build trace",
  description:
    "The outputs stay in the store, but the next build of the derivation runs again, and may give other paths.",
  args: { entries: { many: true, description: "An output of a resolved derivation, as DERIVATION^OUTPUT" } },
  examples: [
    {
      description: "Forget what a derivation gave",
      command: "firn store build-trace delete /nix/store/lwbcdw4fhhzvbxjlgs3yyvcdyq0a6zwk-app.drv^out",
    },
  ],
  async run({ args, context, resources }) {
    requireFeature(context.settings, "ca-derivations");
    const store = await resources.store();
    const trace = requireCapability(store, "buildTrace");
    if (!trace.delete)
      throw new FirnError("unsupported", `the store '${store.uri}' cannot delete from its build trace`);
    await trace.delete(args.entries.flatMap((text) => parseEntry(text, store.directory)));
  },
});

/** `info` prints a derivation without the store directory, so that is optional here. */
function parseEntry(text: string, directory: StoreDirectory): OutputId[] {
  const target = parseDerivedPath(text.startsWith("/") ? text : `${directory.path}/${text}`, directory);
  if (target.kind === "opaque" || target.outputs === "all") {
    throw new FirnError("usage", `'${text}' names no output`, {
      hint: "write DERIVATION^OUTPUT, as in '….drv^out'",
    });
  }
  return target.outputs.map((output) => ({ drvPath: target.drvPath, output }));
}
