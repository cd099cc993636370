import { makeContentAddressed } from "../../../store/files/make-content-addressed.ts";
import { defineCommand } from "../../command.ts";
import { withStore } from "../../dispatch/invocation.ts";
import { installablesArgument } from "../../options/installables.ts";
import { selectStorePaths, storePathFlags } from "../../options/store-paths.ts";

export default defineCommand({
  summary: "Rewrite a closure so that each path is named after its contents",
  description:
    "Such paths can be copied to any store without signatures. References are rewritten, a path's references to itself too.",
  args: { installables: installablesArgument },
  flags: {
    from: { value: "uri", complete: "directory", description: "The store to read the paths from" },
    to: { value: "uri", complete: "directory", description: "The store to write the new paths to" },
    ...storePathFlags,
  },
  json: "An object with rewrites, which maps each given path to its new one.",
  examples: [
    { description: "Convert a build's result", command: "firn store make-content-addressed ./result" },
  ],
  async run(invocation) {
    const { flags, context, resources, output } = invocation;
    const atSource = withStore(invocation, flags.from);
    const [source, destination] = [await atSource.resources.store(), await resources.store(flags.to)];
    const paths = await selectStorePaths(atSource, { build: true });
    const renamed = await makeContentAddressed(source, destination, paths);
    const pairs = paths.map(
      (path) => [source.directory.print(path), destination.directory.print(renamed.get(path)!)] as const,
    );
    output.result({ rewrites: Object.fromEntries(pairs) });
    for (const [before, after] of pairs) context.events.notice(`rewrote '${before}' to '${after}'`);
  },
});
