import { derivationFromJson } from "../../../eval/derivations/from-json.ts";
import { derivationObject } from "../../../store/write-derivation.ts";
import { defineCommand } from "../../command.ts";
import { readStandardInput } from "../../standard-input.ts";

export default defineCommand({
  summary: "Add a derivation, read as JSON from standard input, to the store",
  description: "An output that is given as {} gets its path computed. Paths that are given are checked.",
  flags: { "dry-run": { description: "Print the path, but write nothing" } },
  json: "The path of the .drv file.",
  examples: [
    {
      description: "Copy a derivation through JSON",
      command: "firn derivation show .#default | jq '.derivations[]' | firn derivation add",
    },
  ],
  async run({ flags, context, resources, output }) {
    const store = await resources.store();
    const object = derivationObject(
      store.directory,
      await derivationFromJson(readStandardInput(), store, context),
    );
    if (!flags["dry-run"]) await store.add([object]);
    const path = store.directory.print(object.info.path);
    output.result(path, () => [path]);
  },
});
