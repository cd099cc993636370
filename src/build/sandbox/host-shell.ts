// The sandbox's /bin/sh is the host's, the one shell that every machine has. It is rarely static, and
// its loader and libraries must not appear in /lib, where they would let any foreign binary run and so
// hide impurities. So the sandbox gets a copy that looks for them under the names /bin/.0, /bin/.1, ….
import { readFileSync, realpathSync } from "node:fs";
import { findSystemProgram } from "../../system/process/namespaces.ts";
import { runProgramSync } from "../../system/process/processes.ts";
import type { SandboxEntry } from "../supervisor/protocol.ts";

const shell = "/bin/sh";

/** A loader or library: the name by which it is asked for, and the file that answers. */
interface Dependency {
  readonly name: string;
  readonly file: string;
}

/** /bin/sh, and what it needs to start. */
export function hostShellEntries(): SandboxEntry[] {
  const program = readFileSync(shell);
  const libraries = dependenciesOf(shell).map(({ name, file }, index): SandboxEntry => {
    const alias = `/bin/.${index}`;
    // One that only another library asks for stays where the loader looks for it.
    const path = replaceName(program, name, alias) ? alias : file;
    return { kind: "host", path, source: realpathSync(file), writable: false };
  });
  return [{ kind: "file", path: shell, contents: program, mode: 0o555 }, ...libraries];
}

function dependenciesOf(program: string): Dependency[] {
  const ldd = findSystemProgram("ldd", process.env) ?? "ldd";
  const listing = runProgramSync(ldd, [program], { env: process.env, cwd: "/" }).stdout.toString();
  return [...listing.matchAll(/^\s*(?:(\S+) => )?(\/\S+) \(0x/gm)].map(([, name, file]) => ({
    name: name ?? file!,
    file: file!,
  }));
}

/** Overwrites a C string in place. The loader's tables come first in a program, so the first match is it. */
function replaceName(program: Buffer, name: string, alias: string): boolean {
  const at = program.indexOf(`${name}\0`);
  if (at < 0 || alias.length > name.length) return false;
  program.write(`${alias}\0`, at);
  return true;
}
