// What gives a user the store directory /nix/store, as commands to paste on their kind of machine.
import { existsSync } from "node:fs";
import type { Environment } from "../../system/process/environment.ts";
import {
  findSystemProgram,
  type KernelSwitch,
  type NamespaceFault,
} from "../../system/process/namespaces.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import type { BestStore } from "../default-store.ts";

export interface Remedy {
  readonly summary: string;
  readonly commands: readonly string[];
}

export interface Machine {
  readonly platform: NodeJS.Platform;
  readonly isContainer: boolean;
  /** /nix has a store already, which is not for this user to take over. */
  readonly hasNix: boolean;
  readonly unshare: string | undefined;
}

function describeMachine(env: Environment): Machine {
  return {
    platform: process.platform,
    isContainer: ["/.dockerenv", "/run/.containerenv"].some(existsSync) || "KUBERNETES_SERVICE_HOST" in env,
    hasNix: existsSync("/nix/var/nix/db/schema"),
    unshare: findSystemProgram("unshare", env),
  };
}

/** Any one of them is enough. */
export function remediesFor(fault: NamespaceFault, machine: Machine): Remedy[] {
  const namespaces = machine.platform === "linux" ? allowNamespaces(fault, machine) : [];
  return [machine.hasNix ? startDaemon(machine) : makeNixFolder(machine), ...namespaces];
}

/** What a user with a home store can do to get a better one, as a hint. */
export function adviseOnHomeStore({ fault, reason }: BestStore, env: Environment): string {
  if (!fault) return `run 'firn store move', since now ${reason}`;
  const lines = remediesFor(fault, describeMachine(env)).flatMap(({ summary, commands }) => [
    `  - ${summary}${commands.length > 0 ? ":" : "."}`,
    ...commands.map((command) => `      ${command}`),
  ]);
  return ["do one of these, and then run 'firn store move':", ...lines].join("\n");
}

function startDaemon({ platform }: Machine): Remedy {
  const command =
    platform === "darwin"
      ? "sudo launchctl kickstart -k system/org.nixos.nix-daemon"
      : "sudo systemctl start nix-daemon.socket";
  return { summary: "Start the daemon of the Nix that is installed here", commands: [command] };
}

function makeNixFolder({ platform, isContainer }: Machine): Remedy {
  if (platform !== "darwin") {
    const summary = `Make /nix, and own it${isContainer ? " (or run this in the Dockerfile, without sudo)" : ""}`;
    const owner = `-o ${process.getuid?.()} -g ${process.getgid?.()}`;
    const folders = existsSync("/nix/store") ? "/nix /nix/store" : "/nix";
    return { summary, commands: [`sudo install -d ${owner} ${folders}`] };
  }
  return {
    summary: "Make /nix, as a volume of its own since macOS's root is read-only, and own it",
    commands: [
      "echo nix | sudo tee -a /etc/synthetic.conf",
      "sudo /System/Library/Filesystems/apfs.fs/Contents/Resources/apfs.util -t",
      "echo 'LABEL=Nix /nix apfs rw,nobrowse' | sudo tee -a /etc/fstab",
      `sudo diskutil apfs addVolume "$(diskutil info / | awk '/Part of Whole/ { print $4 }')" APFS Nix -mountpoint /nix`,
      `sudo chown ${process.getuid?.()} /nix`,
    ],
  };
}

function allowNamespaces({ obstacle, remedy }: NamespaceFault, { isContainer, unshare }: Machine): Remedy[] {
  if (obstacle === "programs")
    return [{ summary: remedy.replace(/^./, (first) => first.toUpperCase()), commands: [] }];
  const container = {
    summary: "Start the container so that it may make user namespaces",
    commands: ["docker run --security-opt seccomp=unconfined --security-opt apparmor=unconfined …"],
  };
  if (obstacle === "refusal") return isContainer ? [container] : [];
  const profile =
    obstacle.name.includes("apparmor") && unshare && !isContainer ? [allowInAppArmor(unshare)] : [];
  return [...profile, turnSwitch(obstacle, isContainer), ...(isContainer ? [container] : [])];
}

function allowInAppArmor(unshare: string): Remedy {
  const file = "/etc/apparmor.d/firn-unshare";
  const profile = `abi <abi/4.0>, profile firn-unshare ${unshare} flags=(unconfined) { userns, }`;
  return {
    summary: `Have AppArmor allow user namespaces to ${unshare}, whoever runs it`,
    commands: [`echo ${shellQuote(profile)} | sudo tee ${file}`, `sudo apparmor_parser -r ${file}`],
  };
}

function turnSwitch({ name, allowing }: KernelSwitch, isContainer: boolean): Remedy {
  const file = "/etc/sysctl.d/60-firn.conf";
  return {
    summary: `Allow user namespaces to all programs${isContainer ? ", on the container's host" : ""}`,
    commands: [`echo ${name}=${allowing} | sudo tee -a ${file}`, `sudo sysctl -p ${file}`],
  };
}
