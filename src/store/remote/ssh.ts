// Runs programs on another machine with the user's own ssh.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { startProgram } from "../../system/process/processes.ts";
import { percentDecode } from "../../system/text/percent-encoding.ts";
import { shellQuote, shellSplit } from "../../system/text/shell-quoting.ts";
import { splitWords } from "../../system/files/text-file.ts";
import { booleanParameter, type StoreUri } from "../uri.ts";
import { PeerStream, type Peer } from "./peer-stream.ts";

export interface SshAddress {
  readonly user?: string;
  readonly host: string;
  readonly port?: string;
}

/** A socket's path may have about a hundred bytes, and ssh adds a suffix of its own. */
const longestTemporaryFolder = 50;

/** Reads `[USER@]HOST[:PORT]`. An IPv6 address needs brackets only if a port follows. */
export function parseSshAddress(location: string): SshAddress {
  const [, user, place = ""] = /^(?:(.*)@)?(.*?)\/?$/s.exec(location)!;
  const [, host = place, port] = /^\[(.*)\](?::(\d+))?$/s.exec(place) ?? /^([^:]*):(\d+)$/s.exec(place) ?? [];
  const address = {
    user: user === undefined ? undefined : percentDecode(user),
    host: percentDecode(host),
    port,
  };
  // ssh would read a leading dash as an option, and may put either name into a ProxyCommand's shell line.
  const isPlain = (name: string): boolean => /^[\p{L}\p{N}_:.][\p{L}\p{N}_:.%@+-]*$/u.test(name);
  if (isPlain(address.host) && (address.user === undefined || isPlain(address.user))) return address;
  throw new FirnError("invalid-store", `'${location}' is not an SSH address`, {
    hint: "write [USER@]HOST[:PORT], with names that do not start with a dash",
  });
}

export class SshHost {
  private readonly address: SshAddress;
  private isFirn = false;
  private folder: string | undefined;

  constructor(
    private readonly uri: StoreUri,
    private readonly peer: Peer,
    private readonly context: Context,
  ) {
    this.address = parseSshAddress(uri.location);
  }

  /** Starts `program`, or the URI's `remote-program`. The first one's connection carries the later ones. */
  start(program: string, args: readonly string[]): PeerStream {
    const { parameters, location } = this.uri;
    const command = splitWords(
      parameters.get("remote-program") || (this.isFirn ? `firn ${program}` : program),
    );
    const store = parameters.get("remote-store");
    const rest = [...args, ...(store ? ["--store", store] : [])];
    // As in Nix, plain "localhost" needs no ssh.
    const [file, ...argv] =
      location === "localhost"
        ? [...command, ...rest]
        : ["ssh", ...this.options(), "--", this.address.host, ...command, ...rest.map(shellQuote)];
    // It gets no abort signal: the stream ends it, once the other end has let go of its locks.
    const { env, cwd } = this.context;
    return PeerStream.overProgram(this.peer, startProgram(file!, argv, { env, cwd }));
  }

  /** A machine that has only Firn need not have links with Nix's names. */
  tryFirn({ lacksProgram }: PeerStream): boolean {
    if (!lacksProgram || this.isFirn || this.uri.parameters.has("remote-program")) return false;
    return (this.isFirn = true);
  }

  close(): void {
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
    this.folder = undefined;
  }

  /** Of two values for an option ssh takes the first, so the user's come before Firn's defaults. */
  private options(): string[] {
    const { env, cwd, settings, confirm } = this.context;
    const { user, port } = this.address;
    const key = this.uri.parameters.get("ssh-key");
    const timeout = settings["connect-timeout"];
    return [
      ...(user === undefined ? [] : ["-l", user]),
      ...(port === undefined ? [] : ["-p", port]),
      ...(key ? ["-i", resolve(cwd, key)] : []),
      ...(booleanParameter(this.uri, "compress") ? ["-C"] : []),
      ...this.hostKeyOptions(),
      ...shellSplit(env.NIX_SSHOPTS ?? ""),
      ...[
        "-x",
        "-T",
        "-oControlMaster=auto",
        "-oControlPersist=no",
        `-oControlPath="${this.file("socket")}"`,
      ],
      // A machine that loses power closes no connection.
      "-oServerAliveInterval=15",
      ...(timeout > 0 ? [`-oConnectTimeout=${timeout}`] : []),
      ...(confirm ? [] : ["-oBatchMode=yes"]),
    ];
  }

  private hostKeyOptions(): string[] {
    const key = this.uri.parameters.get("base64-ssh-public-host-key");
    if (!key) return [];
    writeFileSync(this.file("host-key"), `* ${Buffer.from(key, "base64").toString().trim()}\n`);
    return [`-oUserKnownHostsFile="${this.file("host-key")}"`, "-oStrictHostKeyChecking=yes"];
  }

  private file(name: string): string {
    const { temporary } = this.context.directories;
    const isUsable = temporary.length <= longestTemporaryFolder && !/["%]/.test(temporary);
    this.folder ??= mkdtempSync(join(isUsable ? temporary : "/tmp", "firn-ssh-"));
    return join(this.folder, name);
  }
}
