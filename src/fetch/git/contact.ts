// Runs a git command that talks to a server, and so may ask for a password.
import { resolve } from "node:path";
import { requireNetwork } from "../cache.ts";
import type { Environment } from "../../system/process/environment.ts";
import { type Finished, finishProgram, startProgram } from "../../system/process/processes.ts";
import { withTerminal } from "../../system/process/terminal-turns.ts";
import type { Repository } from "./repository.ts";

/** What `--progress` prints. It comes only once the server has let git in. */
const progressLine = /^(?:remote: )?[A-Z][a-z ]+: +(?:\d+% \((\d+)\/(\d+)\)|\d+).*$/gm;

/** `shown` is the server's address without its password. A failure of the command is the caller's to judge. */
export async function contact(
  repository: Repository,
  shown: string,
  args: readonly string[],
  input?: string,
): Promise<Finished> {
  const { context } = repository;
  if (!shown.startsWith("file:")) requireNetwork(context, shown);
  const run = (env: Environment): Promise<Finished> =>
    withTerminal(`fetching '${shown}'`, context, async (advance) => {
      const command = repository.command([...networkOptions(repository), ...args]);
      const git = startProgram("git", command, context, { env: { ...repository.env, ...env } });
      git.stdin!.end(input);
      git.stderr!.on("data", (chunk: Buffer) => {
        const last = [...chunk.toString().matchAll(progressLine)].at(-1);
        if (last) advance(Number(last[1] ?? 0), last[2] === undefined ? undefined : Number(last[2]));
      });
      const finished = await finishProgram(git, context);
      return { ...finished, stderr: finished.stderr.replace(progressLine, "") };
    });

  // Git's own idea of whom to trust comes first, since `ssl-cert-file` would replace it and not add to it.
  const finished = await run({});
  const bundle = context.settings["ssl-cert-file"];
  if (finished.status === 0 || !bundle || !/certificate/i.test(finished.stderr)) return finished;
  return run({ GIT_SSL_CAINFO: resolve(context.cwd, bundle) });
}

function networkOptions({ context }: Repository): string[] {
  const stallTimeout = context.settings["stalled-download-timeout"];
  return [
    "protocol.ext.allow=never",
    ...(stallTimeout > 0 ? ["http.lowSpeedLimit=1", `http.lowSpeedTime=${Math.ceil(stallTimeout)}`] : []),
  ].flatMap((option) => ["-c", option]);
}
