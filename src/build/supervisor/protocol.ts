// The messages between Firn and its supervisor, the process that starts and ends builders.
import type { ErrorRecord } from "../../system/errors.ts";
import type { Command, Exit } from "../../system/process/posix-spawn.ts";

export interface Job extends Command {
  readonly cwd: string;
  readonly system: string;
  readonly filtersSystemCalls: boolean;
  readonly sandbox?: Sandbox;
}

export interface Sandbox {
  /** An empty folder on which the new root is put together. */
  readonly root: string;
  readonly entries: readonly SandboxEntry[];
  /** What to make /bin/sh from, unless that is among the entries. */
  readonly shell?: HostShell;
}

export type HostShell = { readonly program: string } & (
  { readonly kind: "busybox"; readonly commands: readonly string[] } | { readonly kind: "bash" | "other" }
);

/** Something that a builder sees at `path`. */
export type SandboxEntry = { readonly path: string } & (
  | { readonly kind: "host"; readonly source: string; readonly writable: boolean }
  | { readonly kind: "file"; readonly contents: string | Uint8Array; readonly mode: number }
  | { readonly kind: "symlink"; readonly target: string }
  | { readonly kind: "file-system"; readonly type: string; readonly options: string }
);

export type Request =
  | { readonly type: "start"; readonly id: number; readonly job: Job }
  | { readonly type: "kill"; readonly id: number };

export type Reply =
  | { readonly type: "output"; readonly id: number; readonly data: Uint8Array }
  /** Sent once all output has been sent, and all of the job's processes are gone. */
  | { readonly type: "exit"; readonly id: number; readonly exit: Exit }
  | { readonly type: "not-started"; readonly id: number; readonly error: ErrorRecord };

/** `offline` and `online` are sandboxes, without and with the host's network. */
export type Isolation = "none" | "offline" | "online";
