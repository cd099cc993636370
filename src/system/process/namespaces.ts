// Finds out whether this user can make Linux namespaces, and if not, why.
import { readFileSync } from "node:fs";
import type { Environment } from "./environment.ts";
import { findProgram, runProgramSync } from "./processes.ts";

/** A private view of the files needs only `mounts`; a build's `sandbox` needs every kind of namespace. */
export type NamespaceUse = "mounts" | "sandbox";

/** A setting with which a kernel or a distribution forbids user namespaces. */
export interface KernelSwitch {
  readonly name: string;
  readonly forbidding: string;
  readonly allowing: string;
}

export interface NamespaceFault {
  readonly available: false;
  /** `programs` are missing or too old. A `refusal` is one that no switch explains. */
  readonly obstacle: KernelSwitch | "programs" | "refusal";
  readonly cause: string;
  readonly remedy: string;
}

export type NamespaceSupport = { readonly available: true; readonly unshare: string } | NamespaceFault;

/** The user and group that a builder sees itself as, in Nix's sandbox too. */
export const sandboxUser = { uid: 1000, gid: 100 } as const;

/** The flags of `unshare` that make the namespaces of each use. */
export const unshareFlags: Readonly<Record<NamespaceUse, readonly string[]>> = {
  mounts: ["--map-current-user", "--mount"],
  sandbox: [
    `--map-user=${sandboxUser.uid}`,
    `--map-group=${sandboxUser.gid}`,
    ...["--keep-caps", "--pid", "--kill-child", "--mount-proc", "--ipc", "--uts"],
  ],
};

const limit = { name: "user.max_user_namespaces", forbidding: "0", allowing: "15000" };
const switches: readonly KernelSwitch[] = [
  limit,
  { name: "kernel.unprivileged_userns_clone", forbidding: "0", allowing: "1" },
  { name: "kernel.apparmor_restrict_unprivileged_userns", forbidding: "1", allowing: "0" },
];

/** Tries to make the namespaces, which takes about 5 ms. */
export function probeNamespaces(use: NamespaceUse, env: Environment): NamespaceSupport {
  if (process.platform !== "linux")
    return fault("refusal", "only Linux has user namespaces", "use a Linux machine");
  const unshare = findSystemProgram("unshare", env);
  if (!unshare) return fault("programs", "the program 'unshare' is not installed", "install util-linux");

  const flags = use === "sandbox" ? [...unshareFlags.sandbox, "--net"] : unshareFlags[use];
  const { status, stderr } = runProgramSync(unshare, [...flags, "/bin/sh", "-c", ":"], {
    env: { ...env, LC_ALL: "C" },
    cwd: "/",
  });
  return status === 0 ? { available: true, unshare } : explain(stderr.trim().split("\n")[0] ?? "");
}

/** Looks in PATH, then in the system's own folders, which the PATH of cron or of a plain user may lack. */
export function findSystemProgram(name: string, env: Environment): string | undefined {
  return findProgram(name, `${env.PATH ?? ""}:/usr/bin:/bin:/usr/sbin:/sbin:/run/current-system/sw/bin`);
}

function explain(complaint: string): NamespaceFault {
  if (/unrecognized option|BusyBox/.test(complaint)) {
    return fault("programs", "this 'unshare' is too old", "install util-linux 2.35 or later");
  }
  // ENOSPC is the kernel's word for the limit, which may be that of an outer namespace.
  if (complaint.includes("No space left"))
    return fault(limit, `${limit.name} allows no more user namespaces`, remedyFor(limit));
  const culprit = switches.find(({ name, forbidding }) => readSwitch(name) === forbidding);
  if (culprit) {
    return fault(
      culprit,
      `user namespaces are forbidden by ${culprit.name} = ${culprit.forbidding}`,
      remedyFor(culprit),
    );
  }
  return fault(
    "refusal",
    `the kernel refuses to make user namespaces (${complaint})`,
    "in a container, allow them, as with Docker's --privileged",
  );
}

function remedyFor({ name, allowing }: KernelSwitch): string {
  return `have an administrator run 'sysctl -w ${name}=${allowing}'`;
}

function readSwitch(name: string): string | undefined {
  try {
    return readFileSync(`/proc/sys/${name.replace(".", "/")}`, "utf8").trim();
  } catch {
    return undefined;
  }
}

function fault(obstacle: NamespaceFault["obstacle"], cause: string, remedy: string): NamespaceFault {
  return { available: false, obstacle, cause, remedy };
}
