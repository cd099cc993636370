import { defineCommand } from "../command.ts";
import { printHelp } from "../manual/help.ts";
import { findCommand, unknownCommand } from "../dispatch/command-tree.ts";

export default defineCommand({
  summary: "Show the help of a command",
  args: { command: { optional: true, many: true, description: "The command, such as 'store gc'" } },
  examples: [{ description: "Learn how to install", command: "firn help env install" }],
  async run({ args, output }) {
    const found = await findCommand(args.command);
    if (found.stray !== undefined) throw await unknownCommand(found.stray, found);
    await printHelp(found, output);
  },
});
