import { extractFile } from "../../../formats/nar/extract.ts";
import { textToBytes } from "../../../system/text/bytes.ts";
import { defineCommand } from "../../command.ts";
import { narArgument, openNar, pathInNar } from "../../options/nar.ts";

export default defineCommand({
  summary: "Print a file that is in a NAR archive",
  args: { nar: narArgument, path: { description: "The file's path in the archive" } },
  examples: [
    { description: "Read one file of a cached path", command: "firn nar cat hello.nar.xz /share/doc/README" },
  ],
  async run(invocation) {
    const { args, output } = invocation;
    await output.pipe(extractFile(await openNar(args.nar, invocation), textToBytes(pathInNar(args.path))));
  },
});
