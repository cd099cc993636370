import { basename, resolve } from "node:path";
import type { ContentMethod } from "../../../formats/content-address.ts";
import { printHash } from "../../../formats/hash.ts";
import { treeObject } from "../../../store/files/add.ts";
import { textToBytes } from "../../../system/text/bytes.ts";
import { diskTree } from "../../../system/files/file-tree.ts";
import { type Command, defineCommand } from "../../command.ts";
import { algorithmChoices } from "../../options/hashes.ts";

/** `store add` and `store add-file` differ only in their default mode. */
export function addCommand(defaultMode: ContentMethod, text: Pick<Command, "summary" | "examples">): Command {
  return defineCommand({
    ...text,
    description: "The new path is no root, so the next collection deletes it unless something refers to it.",
    args: { path: { complete: "file", description: "What to add" } },
    flags: {
      name: {
        short: "n",
        value: "name",
        description: "The name of the store path; by default, the file's own",
      },
      mode: {
        value: "mode",
        choices: ["nar", "flat", "text"],
        description: `How to hash the contents; ${defaultMode} by default`,
      },
      "hash-algo": {
        value: "algorithm",
        choices: algorithmChoices,
        description: "The hash algorithm; sha256 by default",
      },
      "dry-run": { description: "Print the path, but add nothing" },
    },
    json: "An object with path and narHash.",
    async run({ args, flags, context, resources, output }) {
      const store = await resources.store();
      const source = resolve(context.cwd, args.path);
      const options = {
        name: flags.name ?? basename(source),
        method: flags.mode ?? defaultMode,
        algorithm: flags["hash-algo"],
      };
      const object = treeObject(store.directory, diskTree, textToBytes(source), options);
      if (!flags["dry-run"]) await store.add([object]);
      const path = store.directory.print(object.info.path);
      output.result({ path, narHash: printHash(object.info.narHash) }, () => [path]);
    },
  });
}

export default addCommand("nar", {
  summary: "Add a file or a folder to the store",
  examples: [
    { description: "Add a folder under another name", command: "firn store add --name source ./src" },
  ],
});
