// Runs a git command that talks to a server, and so may ask for a password.
import { resolve } from "node:path";
import { requireNetwork } from "../cache.ts";
import type { Context } from "../../system/context.ts";
import type { Progress } from "../../system/events.ts";
import type { Environment } from "../../system/process/environment.ts";
import {
  type ChildProcess,
  type Finished,
  finishProgram,
  startProgram,
} from "../../system/process/processes.ts";
import { withTerminal } from "../../system/process/terminal-turns.ts";
import type { Repository } from "./repository.ts";

/** What `--progress` prints. It comes only once the server has let git in. */
const progressLine =
  /^(?:remote: [A-Z][a-z ]+|[A-Z][a-z]+ing (?:objects|deltas|connectivity|files|content)): +(?:\d+% \((\d+)\/(\d+)\)|\d+).*$/gm;
/** These need no answer. Any that explains a failure is in the error. */
const ordinaryLine = /^(fatal:|error:|warning:|hint:|Cloning into |From \S+$| \* ).*\n?/gim;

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
      const command = repository.with(...networkSettings(context)).command(args);
      const git = startProgram("git", command, context, { env: { ...repository.env, ...env } });
      git.stdin!.end(input);
      watchMessages(git, advance, context);
      const finished = await finishProgram(git, context);
      return { ...finished, stderr: finished.stderr.replace(progressLine, "") };
    });

  // Git's own idea of whom to trust comes first, since `ssl-cert-file` would replace it and not add to it.
  const finished = await run({});
  const bundle = context.settings["ssl-cert-file"];
  if (finished.status === 0 || !bundle || !/certificate/i.test(finished.stderr)) return finished;
  return run({ GIT_SSL_CAINFO: resolve(context.cwd, bundle) });
}

/**
 * Reports git's progress. Before any, ssh or a credential helper may be waiting for the user to touch a key or
 * open a page, so what they print is passed on unless git soon gets further.
 */
function watchMessages(git: ChildProcess, advance: Progress["advance"], { events }: Context): void {
  let unshown = "";
  let isLetIn = false;
  const timer = setTimeout(() => {
    const text = unshown.replace(ordinaryLine, "").trim();
    if (text && !isLetIn) events.notice(text);
    unshown = "";
  }, 500);
  git.on("close", () => clearTimeout(timer));
  git.stderr!.on("data", (chunk: Buffer) => {
    const last = [...chunk.toString().matchAll(progressLine)].at(-1);
    if (last) advance(Number(last[1] ?? 0), last[2] === undefined ? undefined : Number(last[2]));
    if ((isLetIn ||= last !== undefined)) return;
    unshown += chunk.toString();
    timer.refresh();
  });
}

function networkSettings({ settings }: Context): string[] {
  const stallTimeout = settings["stalled-download-timeout"];
  return [
    "protocol.ext.allow=never",
    ...(stallTimeout > 0 ? ["http.lowSpeedLimit=1", `http.lowSpeedTime=${Math.ceil(stallTimeout)}`] : []),
  ];
}
