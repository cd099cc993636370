// Firn's end of the channel to a supervisor process.
import type { Environment } from "../../system/process/environment.ts";
import { FirnError } from "../../system/errors.ts";
import { workerPath } from "../../system/installation.ts";
import { findSystemProgram, unshareFlags } from "../../system/process/namespaces.ts";
import type { Exit } from "../../system/process/posix-spawn.ts";
import { type ChildProcess, startProgram } from "../../system/process/processes.ts";
import { withSourceLines } from "../../system/source-maps.ts";
import type { Isolation, Job, Reply, Request } from "./protocol.ts";

interface Watcher {
  output(data: Uint8Array): void;
  resolve(exit: Exit): void;
  reject(error: Error): void;
}

export class Supervisor {
  private readonly process: ChildProcess;
  private readonly watchers = new Map<number, Watcher>();
  private lastId = 0;
  private complaints = "";
  private death: FirnError | undefined;

  constructor(isolation: Isolation, env: Environment) {
    const node = [process.execPath, workerPath("supervisor")];
    const [program, ...args] =
      isolation === "none" ? node : [findSystemProgram("unshare", env)!, ...unshareFlags.sandbox, ...node];
    // The libraries are those that this Node was started with, which may not be the user's.
    const variables = {
      PATH: env.PATH,
      LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH,
      FIRN_ISOLATION: isolation,
    };
    const parent = { env: variables, cwd: "/" };
    this.process = startProgram(program!, args, parent, {
      // In a session of its own, builders have no terminal, and Ctrl-C reaches only Firn.
      detached: true,
      stdio: ["ignore", "ignore", "pipe", "ipc"],
      serialization: "advanced",
    });
    this.process.on("message", (reply: Reply) => this.receive(reply));
    this.process.stderr!.on("data", (data: Buffer) => (this.complaints += data.toString()));
    this.process.on("error", (error) => this.mourn(error.message));
    this.process.on("close", (status, signal) => this.mourn(signal ?? `exit code ${status}`));
  }

  /** Runs a builder to its end. `signal` kills it. */
  async run(job: Job, output: (data: Uint8Array) => void, signal: AbortSignal): Promise<Exit> {
    signal.throwIfAborted();
    if (this.death) throw this.death;
    const id = ++this.lastId;
    const kill = (): void => this.send({ type: "kill", id });
    signal.addEventListener("abort", kill);
    try {
      return await new Promise<Exit>((resolve, reject) => {
        this.watchers.set(id, { output, resolve, reject });
        this.send({ type: "start", id, job });
      });
    } finally {
      this.watchers.delete(id);
      signal.removeEventListener("abort", kill);
    }
  }

  /** Lets the process end by itself, without waiting for that. */
  close(): void {
    if (this.process.connected) this.process.disconnect();
    this.process.stderr!.destroy();
    this.process.unref();
  }

  private send(request: Request): void {
    // A failure to send means that it has died, which `mourn` reports.
    this.process.send(request, () => {});
  }

  private receive(reply: Reply): void {
    const watcher = this.watchers.get(reply.id);
    if (reply.type === "output") watcher?.output(reply.data);
    else if (reply.type === "exit") watcher?.resolve(reply.exit);
    else watcher?.reject(FirnError.fromRecord(reply.error));
  }

  private mourn(reason: string): void {
    this.death ??= new FirnError("io", `the process that supervises builders has ended (${reason})`, {
      log: withSourceLines(this.complaints).split("\n").filter(Boolean),
    });
    for (const watcher of this.watchers.values()) watcher.reject(this.death);
  }
}
