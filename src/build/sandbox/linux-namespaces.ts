// Node cannot run code between fork and exec. But apart from the user namespace, which `unshare` gave
// the supervisor, namespaces belong to a thread: so this thread steps into a new set, starts the
// builder there and steps out again, all without yielding.
import { closeSync, openSync, readSync } from "node:fs";
import { textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { findSystemProgram } from "../../system/process/namespaces.ts";
import { openPipe } from "../../system/process/posix-spawn.ts";
import { type Child, spawn } from "../supervisor/children.ts";
import type { Isolation, Sandbox, SandboxEntry } from "../supervisor/protocol.ts";
import * as linux from "./system-calls.ts";
import { enterRoot } from "./mount-root.ts";
import { shellEntries } from "./bin-sh.ts";

/** A shell that waits for a child also reaps orphans, which is all that process 1 has to do. */
const initScript = "(echo; read _); exit";

export class Sandboxes {
  private readonly ownMounts = openSync("/proc/self/ns/mnt", "r");
  private readonly ownProcesses = openSync("/proc/self/ns/pid", "r");
  private readonly unshare = findSystemProgram("unshare", process.env)!;
  /** Never written to, so reading it waits for ever. */
  private readonly silence = openPipe().reader;
  private shell: readonly SandboxEntry[] | undefined;

  constructor(private readonly isolation: Exclude<Isolation, "none">) {
    // A thread can change its mount namespace only once its root and working folder are its own.
    linux.unshare(linux.CLONE_FS);
  }

  /** Calls `startBuilder` inside a new sandbox. The result exits when every process in there is gone. */
  start(sandbox: Sandbox, startBuilder: () => Child): Child {
    const shell = sandbox.shell ? (this.shell ??= shellEntries(sandbox.shell)) : [];
    let init: Child | undefined;
    try {
      this.enterNewNamespaces();
      init = this.startInit();
      enterMountsOf(init);
      enterRoot(sandbox.root, [...shell, ...sandbox.entries]);
      return withInit(startBuilder(), init);
    } catch (error) {
      init?.kill();
      throw error;
    } finally {
      linux.setns(this.ownMounts, linux.CLONE_NEWNS);
      linux.setns(this.ownProcesses, linux.CLONE_NEWPID);
    }
  }

  private enterNewNamespaces(): void {
    linux.unshare(linux.CLONE_NEWPID | linux.CLONE_NEWIPC | linux.CLONE_NEWUTS);
    linux.sethostname("localhost", "localhost".length);
    linux.setdomainname("(none)", "(none)".length);
    if (this.isolation === "online") return;
    // There is no way back to the host's network, which is why `online` has a supervisor of its own.
    linux.unshare(linux.CLONE_NEWNET);
    raiseLoopback();
  }

  /** Starts the sandbox's process 1. Only a process in there can mount its /proc. */
  private startInit(): Child {
    linux.prctl(linux.PR_CAP_AMBIENT, linux.PR_CAP_AMBIENT_RAISE, linux.CAP_SYS_ADMIN, 0, 0);
    const argv = ["unshare", "--mount-proc", "/bin/sh", "-c", initScript].map(textToBytes);
    const { reader, writer } = openPipe();
    const init = spawn({ program: textToBytes(this.unshare), argv, env: [] }, this.silence, writer);
    closeSync(writer);
    const buffer = Buffer.alloc(512);
    const reply = buffer.toString("utf8", 0, readSync(reader, buffer));
    closeSync(reader);
    if (reply === "\n") return init;
    init.kill();
    throw new FirnError("sandbox-unavailable", `cannot start the sandbox: ${reply.trim()}`);
  }
}

function enterMountsOf({ pid }: Child): void {
  const mounts = openSync(`/proc/${pid}/ns/mnt`, "r");
  try {
    linux.setns(mounts, linux.CLONE_NEWNS);
  } finally {
    closeSync(mounts);
  }
}

function raiseLoopback(): void {
  const request = Buffer.alloc(40);
  request.write("lo");
  request.writeUInt16LE(linux.IFF_UP, 16);
  const socket = linux.socket(linux.AF_INET, linux.SOCK_DGRAM, 0);
  try {
    linux.ioctl(socket, linux.SIOCSIFFLAGS, request);
  } finally {
    closeSync(socket);
  }
}

/** The kernel reports the death of a namespace's process 1 only after that of all the others. */
function withInit(builder: Child, init: Child): Child {
  const exited = builder.exited.then(async (exit) => {
    init.kill();
    await init.exited;
    return exit;
  });
  return { pid: builder.pid, exited, kill: init.kill };
}
