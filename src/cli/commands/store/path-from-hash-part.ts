import { FirnError } from "../../../system/errors.ts";
import { defineCommand } from "../../command.ts";

export default defineCommand({
  summary: "Find the store path that starts with a hash",
  args: { hash: { description: "The 32 characters before the path's name" } },
  json: "An object with path.",
  examples: [
    {
      description: "Complete a hash from a log",
      command: "firn store path-from-hash-part 7h7qgvs4kgzsn8a6rb273saxyqh4jxlz",
    },
  ],
  async run({ args, resources, output }) {
    if (!/^[0-9a-df-np-sv-z]{32}$/.test(args.hash)) {
      throw new FirnError("invalid-store-path", `'${args.hash}' is not the hash part of a store path`, {
        hint: "that is the 32 letters and digits before the name",
      });
    }
    const store = await resources.store();
    const found = await store.queryPathFromHashPart(args.hash);
    if (!found)
      throw new FirnError("path-not-valid", `no path in '${store.uri}' has the hash part '${args.hash}'`);
    const path = store.directory.print(found);
    output.result({ path }, () => [path]);
  },
});
