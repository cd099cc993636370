// The program's entry point.
import { basename } from "node:path";
import root from "./commands/index.ts";
import { Run } from "./run.ts";

const [, program = "", ...words] = process.argv;

// Started through a link named like a classic command, Firn is that command.
const linkName = basename(program);
if (linkName.startsWith("nix-") && linkName in root.commands) words.unshift(linkName);

void Run.prepare().then(async (run) => {
  process.on("uncaughtException", (error) => process.exit(run.fail(error)));
  process.exit(await run.execute(words));
});
