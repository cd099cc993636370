// The program's entry point.
import { basename } from "node:path";
import root from "./commands/index.ts";
import { inherited } from "./dispatch/inherited.ts";

async function main(program: string, typed: readonly string[]): Promise<number> {
  // Started through a link named like a classic command, Firn is that command.
  const implied = program.startsWith("nix-") && program in root.commands ? [program] : [];
  const words = [...implied, ...typed];

  const { FIRN_COMPLETE: own, NIX_GET_COMPLETIONS: foreign } = process.env;
  if (own ?? foreign) {
    const { complete } = await import("./completion/complete.ts");
    await complete(words, implied.length + Number(own ?? foreign), own ? "firn" : "nix");
    return 0;
  }

  const run = await (await import("./dispatch/dispatcher.ts")).Dispatcher.prepare();
  process.on("uncaughtException", (error) => process.exit(run.fail(error)));
  return run.execute(words);
}

void main(basename(process.argv[1] ?? ""), inherited.args).then((status) => process.exit(status));
