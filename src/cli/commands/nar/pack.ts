import { defineCommand } from "../../command.ts";
import { narOfArgument, printBinary } from "../../options/nar.ts";

export default defineCommand({
  summary: "Write the NAR archive of a file or a folder to standard output",
  args: { path: { complete: "file", description: "The file or folder" } },
  examples: [{ description: "Archive a folder", command: "firn nar pack ./src > src.nar" }],
  run: (invocation) => printBinary(narOfArgument(invocation.args.path, invocation), invocation),
});
