// The program's entry point.
import { basename } from "node:path";
import { exitAtOnce } from "../system/process/exit.ts";
import { watchStandardStreams } from "../system/process/standard-streams.ts";
import { inherited } from "./dispatch/inherited.ts";
import { nixNames } from "./stand-in/names.ts";

async function main(program: string, typed: readonly string[]): Promise<number> {
  const nixName = nixNames.includes(program) ? program : undefined;
  // Started through a link named like a classic command, Firn is that command.
  const implied = nixName && nixName !== "nix" ? [nixName] : [];
  const words = [...implied, ...typed];

  const { FIRN_COMPLETE: own, NIX_GET_COMPLETIONS: foreign } = process.env;
  if (own ?? foreign) {
    const { complete } = await import("./completion/answer-shell.ts");
    await complete(words, implied.length + Number(own ?? foreign), own ? "firn" : "nix", nixName);
    return 0;
  }

  const run = await (await import("./dispatch/dispatcher.ts")).Dispatcher.prepare(nixName);
  process.on("uncaughtException", (error) => process.exit(run.fail(error)));
  return run.execute(words);
}

function exit(status: number): void {
  // Added now, the listener runs after all others.
  if (hasThreads) process.once("exit", tryExitAtOnce);
  process.exit(status);
}

function tryExitAtOnce(status: number): void {
  try {
    exitAtOnce(status);
  } catch {
    // The addon does not load, so Node's exit goes on.
  }
}

let hasThreads = false;
process.once("worker", () => (hasThreads = true));
watchStandardStreams();
void main(basename(process.argv[1] ?? ""), inherited.args).then(exit);
