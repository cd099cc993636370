// Finds a repository's Git LFS server, as git-lfs does.
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { type Headers, showUrl } from "../../system/http/index.ts";
import { runProgram } from "../../system/process/processes.ts";
import { withTerminal } from "../../system/process/terminal-turns.ts";
import { isJsonObject, type JsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { shellQuote, shellWord } from "../../system/text/shell-quoting.ts";
import { requireNetwork } from "../cache.ts";
import { isScpLike, parseGitUrl, printUrl, type Url } from "../url.ts";
import { gitFailure, type Repository } from "./repository.ts";

/** An address, and the headers that open it. */
export interface Link {
  readonly href: string;
  readonly headers: Headers;
}

export interface Endpoint extends Link {
  /** The repository's own address, under which a credential helper knows its login. */
  readonly remote: string;
  /** An SSH server that gave no ticket, so that `href` is a guess. With a `refusal`, it is not worth trying. */
  readonly ssh?: SshServer & { readonly refusal?: FirnError };
}

export interface SshServer {
  readonly shown: string;
  /** The arguments with which `sh` runs a program of Git LFS there. */
  shellArguments(program: string): string[];
}

/** `url` is where the repository came from. */
export async function findEndpoint(repository: Repository, url: string, rev: string): Promise<Endpoint> {
  const setting = (name: string): string | undefined =>
    repository.query(["config", name]) ||
    repository.query(["config", "--no-includes", "--blob", `${rev}:.lfsconfig`, name]);
  // This applies the user's url.*.insteadOf.
  const expand = (address: string): string =>
    repository.query(["ls-remote", "--get-url", "--", address]) ?? address;
  const remoteName = chooseRemote(repository);
  const named = setting("lfs.url") || setting(`remote.${remoteName}.lfsurl`);
  const remote = expand(repository.remoteUrl(remoteName) ?? url);
  const written = named ? expand(named) : remote;
  const address = parseGitUrl(written);
  if (address.scheme === "file") {
    throw new FirnError("fetch-failed", `'${repository.folder}' lacks some of its Git LFS files`, {
      hint: "run 'git lfs fetch --all' there",
    });
  }
  requireNetwork(repository.context, showUrl(printUrl(address)));
  if (address.scheme !== "ssh")
    return { ...linkOf({ href: named ? printUrl(address) : guessAddress(address) }), remote };
  const server = sshServer(repository, written);
  const { ticket, refusal } = await askForTicket(server, repository.context);
  const link = linkOf({ href: guessAddress(address), ...ticket });
  return { ...link, remote, ssh: ticket ? undefined : { ...server, refusal } };
}

/** git-lfs has two choices of its own before `origin`. */
function chooseRemote(repository: Repository): string {
  const all = repository.query(["remote"])?.split("\n") ?? [];
  return repository.remote(
    repository.query(["config", "remote.lfsdefault"]),
    all.length === 1 ? all[0] : undefined,
  );
}

export function linkOf({ href, header }: JsonObject): Link {
  if (typeof href !== "string" || !/^https?:/i.test(href) || !URL.canParse(href))
    throw new FirnError("fetch-failed", `'${showUrl(String(href))}' is not an HTTP address for Git LFS`);
  const entries = Object.entries(isJsonObject(header) ? header : {});
  return {
    href,
    headers: Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), String(value)])),
  };
}

/** Where the server is unless something says otherwise. */
function guessAddress({ scheme, authority = "", path }: Url): string {
  const origin = scheme.startsWith("http")
    ? { scheme, authority }
    : { scheme: "https", authority: authority.replace(/^.*@|:\d+$/g, "") };
  return printUrl({ ...origin, path, query: {} }).replace(/(\.git)?\/*$/, ".git/info/lfs");
}

function sshServer(repository: Repository, written: string): SshServer {
  const { GIT_SSH_COMMAND, GIT_SSH } = repository.context.env;
  const ssh =
    GIT_SSH_COMMAND || repository.query(["config", "core.sshCommand"]) || shellQuote(GIT_SSH || "ssh");
  const address = parseGitUrl(written);
  const [, host = "", port] = /^(.*?)(?::(\d+))?$/s.exec(address.authority ?? "")!;
  // As for git, the path of `host:path` starts from the home folder, unless it has a slash of its own.
  const isRelative = isScpLike(written) && !written.includes(":/");
  const path = address.path.join("/").replace(isRelative ? /^\// : /^\/(?=~)/, "");
  return {
    shown: showUrl(printUrl(address)),
    shellArguments: (program) => [
      ...["-c", `${ssh} "$@"`, "ssh", ...(port ? ["-p", port] : []), host.replace(/[[\]]/g, "")],
      // git-lfs quotes nothing, so a server that has no shell may not know of quotes.
      `${program} ${shellWord(path)} download`,
    ],
  };
}

/** An SSH server hands out a ticket for its HTTP side. One that does not know how gives neither that nor a refusal. */
async function askForTicket(
  { shown, shellArguments }: SshServer,
  context: Context,
): Promise<{ ticket?: JsonObject; refusal?: FirnError }> {
  const { status, stdout, stderr } = await withTerminal(`fetching '${shown}'`, context, () =>
    runProgram("/bin/sh", shellArguments("git-lfs-authenticate"), context),
  );
  if (status === 127 || /git-lfs-authenticate: .*not found/.test(stderr)) return {};
  if (status === 0) {
    const answer = parseJson(stdout, `the answer of '${shown}'`, "fetch-failed");
    return isJsonObject(answer) ? { ticket: answer } : {};
  }
  const refusal = gitFailure(`cannot log in to '${shown}' for Git LFS`, stderr);
  // That is ssh's own failure, which a second connection would meet as well.
  if (status === 255) throw refusal;
  return { refusal };
}
