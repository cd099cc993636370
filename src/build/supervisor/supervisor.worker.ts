// The supervisor: a small process that is the parent of every builder. It outlives a Firn that is
// killed just long enough to end them, and it can move between namespaces without disturbing Firn.
import { closeSync, openSync, readSync } from "node:fs";
import { Socket, type SocketConstructorOpts } from "node:net";
import { bytesToText } from "../../system/text/bytes.ts";
import { errnoOf, FirnError, toFirnError } from "../../system/errors.ts";
import { openPipe } from "../../system/process/posix-spawn.ts";
import { confine } from "../sandbox/drop-privileges.ts";
import { Sandboxes } from "../sandbox/linux-namespaces.ts";
import { adoptOrphans, type Child, disableCoreDumps, hideOpenFiles, killOrphans, spawn } from "./children.ts";
import type { Isolation, Job, Reply, Request } from "./protocol.ts";

/** A builder that closes its log has this long to exit. Nix kills it at once. */
const graceMs = 2000;
/** The most that a pipe can hold. */
const buffer = Buffer.allocUnsafe(1024 * 1024);

const isolation = process.env.FIRN_ISOLATION as Isolation;
const sandboxes = isolation === "none" ? undefined : new Sandboxes(isolation);
const builders = new Map<number, Child>();

process.umask(0o022);
disableCoreDumps();
hideOpenFiles();
// In a sandbox, all processes end with its process 1.
if (!sandboxes) adoptOrphans();
// Two turns later the channel's end has been seen, if a Firn that is dead left the request there. That Firn's
// locks are gone, so its builder would write where a collector or the next build is at work.
process.on("message", (request: Request) => setImmediate(() => setImmediate(obey, request)));
// With no builder and no channel left, nothing keeps this process alive.
process.on("disconnect", () => builders.forEach((builder) => builder.kill()));

function obey(request: Request): void {
  if (request.type === "kill") builders.get(request.id)?.kill();
  else if (process.connected) void supervise(request.id, request.job);
}

function send(reply: Reply, sent: () => void = () => {}): void {
  process.send?.(reply, sent);
}

async function supervise(id: number, job: Job): Promise<void> {
  const { reader, writer } = openPipe();
  let builder: Child;
  try {
    builder = job.sandbox ? sandboxes!.start(job.sandbox, () => start(job, writer)) : start(job, writer);
  } catch (error) {
    closeSync(reader);
    return send({ type: "not-started", id, error: toFirnError(error, "set up the sandbox").toRecord() });
  } finally {
    closeSync(writer);
  }
  builders.set(id, builder);
  const finishOutput = forwardOutput(id, reader, builder);
  const exit = await builder.exited;
  builder.kill();
  builders.delete(id);
  // An orphan does not tell which builder it is from, so they go with the last.
  if (!sandboxes && builders.size === 0) killOrphans();
  finishOutput();
  send({ type: "exit", id, exit });
}

function start(job: Job, output: number): Child {
  if (process.platform === "linux") confine(job);
  process.chdir(job.cwd);
  const input = openSync("/dev/null", "r+");
  try {
    return spawn(job, input, output);
  } catch (error) {
    throw notExecuted(job, error);
  } finally {
    closeSync(input);
  }
}

function notExecuted(job: Job, error: unknown): FirnError {
  const action = `run its builder '${bytesToText(job.program)}'`;
  const because = (reason: string, hint: string): FirnError =>
    new FirnError("build-failed", `cannot ${action}: ${reason}`, { hint });
  const errno = errnoOf(error);
  if (errno === "E2BIG") {
    return because("its attributes are too large", "pass those over 128 KiB with 'passAsFile'");
  }
  if (errno === "ENOEXEC") return because("it is not a program for this machine", "a script needs a #! line");
  if (errno !== "ENOENT" || !job.sandbox) return toFirnError(error, action);
  return because(
    "it, or its interpreter, does not exist in the sandbox",
    "make it an input of the derivation, or let it in with the setting 'sandbox-paths'",
  );
}

/** Sends the builder's output on, no faster than Firn takes it. The result sends the rest and closes. */
function forwardOutput(id: number, fd: number, builder: Child): () => void {
  const forward = (length: number): false => {
    send({ type: "output", id, data: buffer.subarray(0, length) }, () => pipe.resume());
    return false;
  };
  const pipe = new Socket({
    fd,
    writable: false,
    onread: { buffer, callback: forward },
  } as SocketConstructorOpts);
  let deadline: NodeJS.Timeout | undefined;
  let ended = false;
  pipe.on("end", () => {
    ended = true;
    deadline = setTimeout(builder.kill, graceMs);
  });
  return () => {
    clearTimeout(deadline);
    try {
      // Waiting for the end would hang on a daemon that an unsandboxed builder has left behind.
      if (!ended && !pipe.destroyed) forward(readSync(fd, buffer));
    } catch (error) {
      if (errnoOf(error) !== "EAGAIN") throw error;
    }
    pipe.destroy();
  };
}
