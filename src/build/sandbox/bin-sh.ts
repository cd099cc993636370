// The sandbox's /bin/sh. Nix has a busybox with nothing but its shell, ash. Firn ships no programs, so it makes
// one from what the host has: a copy of its busybox without the other commands, or else a bash that acts like ash.
import { readFileSync, realpathSync } from "node:fs";
import type { Environment } from "../../system/process/environment.ts";
import { findSystemProgram } from "../../system/process/namespaces.ts";
import { runProgramSync } from "../../system/process/processes.ts";
import type { HostShell, SandboxEntry } from "../supervisor/protocol.ts";

const shell = "/bin/sh";

/** The host's shell that comes nearest to Nix's. */
export function findHostShell(env: Environment): HostShell {
  const busybox = findSystemProgram("busybox", env);
  const commands = busybox ? outputOf(busybox, ["--list"]).split("\n").filter(Boolean) : [];
  if (busybox && commands.includes("ash") && commands.includes("sh"))
    return { kind: "busybox", program: busybox, commands };
  const bash = findSystemProgram("bash", env);
  return bash ? { kind: "bash", program: bash } : { kind: "other", program: shell };
}

/** /bin/sh, and what it needs to start. */
export function shellEntries(host: HostShell): SandboxEntry[] {
  const image = readFileSync(host.program);
  const libraries = relocateLibraries(image, host.program);
  const program = (path: string, contents: Buffer | string): SandboxEntry => ({
    kind: "file",
    path,
    contents,
    mode: 0o555,
  });
  if (host.kind === "busybox") hideCommands(image, host.commands);
  if (host.kind !== "bash") return [program(shell, image), ...libraries];

  // Scripts take another path where this variable is set. Only a flag turns off the expansion of {a,b}.
  replaceText(image, "\0BASH_VERSION\0", "\0HOST_VERSION\0");
  const script = '#!/bin/.bash -p\nexec -a sh /bin/.bash +B "$@"\n';
  return [program(shell, script), program("/bin/.bash", image), ...libraries];
}

/**
 * Most distributions build busybox so that its shell prefers the built-in sed, awk and so on to those on PATH.
 * It finds them in a sorted table of names. Changing their first bytes hides them, and keeps "sh" in its place.
 */
function hideCommands(image: Buffer, commands: readonly string[]): void {
  const hide = (name: string): string =>
    name === "sh" ? name : (name < "sh" ? "/" : "\x7f") + name.slice(1);
  replaceText(image, commands.join("\0"), commands.map(hide).join("\0"));
}

/**
 * A loader and libraries in /lib would let any foreign binary run, and so hide impurities. So the program is
 * changed to look for them under the names /bin/.0, /bin/.1, ….
 */
function relocateLibraries(image: Buffer, program: string): SandboxEntry[] {
  const listing = outputOf(findSystemProgram("ldd", process.env) ?? "ldd", [program]);
  return [...listing.matchAll(/^\s*(?:(\S+) => )?(\/\S+) \(0x/gm)].map(([, library, file = ""], index) => {
    const [name, alias] = [library ?? file, `/bin/.${index}`];
    // One that only another library asks for stays where the loader looks for it.
    const path = replaceText(image, `${name}\0`, `${alias}\0`) ? alias : file;
    return { kind: "host", path, source: realpathSync(file), writable: false };
  });
}

/** Overwrites the first match in place, if the new text fits. The loader's tables come first in a program. */
function replaceText(image: Buffer, old: string, replacement: string): boolean {
  const at = image.indexOf(old);
  if (at < 0 || replacement.length > old.length) return false;
  image.write(replacement, at);
  return true;
}

function outputOf(program: string, args: readonly string[]): string {
  return runProgramSync(program, args, { env: process.env, cwd: "/" }).stdout.toString();
}
