// Finds a repository's Git LFS server, as git-lfs does.
import { FirnError } from "../../system/errors.ts";
import { type Headers, showUrl } from "../../system/http/index.ts";
import { runProgram } from "../../system/process/processes.ts";
import { withTerminal } from "../../system/process/terminal-turns.ts";
import { isJsonObject, type JsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import { requireNetwork } from "../cache.ts";
import { parseGitUrl, printUrl, type Url } from "../url.ts";
import { gitFailure, type Repository } from "./repository.ts";

/** An address, and the headers that open it. */
export interface Link {
  readonly href: string;
  readonly headers: Headers;
}

export interface Endpoint extends Link {
  /** The repository's own address, under which a credential helper knows its login. */
  readonly remote: string;
}

/** `url` is where the repository came from. */
export async function findEndpoint(repository: Repository, url: string, rev: string): Promise<Endpoint> {
  const setting = (name: string): string | undefined =>
    repository.query(["config", name]) ||
    repository.query(["config", "--no-includes", "--blob", `${rev}:.lfsconfig`, name]);
  // This applies the user's url.*.insteadOf.
  const expand = (address: string): string =>
    repository.query(["ls-remote", "--get-url", "--", address]) ?? address;
  const named = setting("lfs.url") || setting(`remote.${repository.remote()}.lfsurl`);
  const remote = expand(repository.remoteUrl() ?? url);
  const address = parseGitUrl(named ? expand(named) : remote);
  if (address.scheme === "file") {
    throw new FirnError("fetch-failed", `'${repository.folder}' lacks some of its Git LFS files`, {
      hint: "run 'git lfs fetch --all' there",
    });
  }
  requireNetwork(repository.context, showUrl(printUrl(address)));
  const given = address.scheme === "ssh" ? await askOverSsh(repository, address) : undefined;
  const href = named && address.scheme !== "ssh" ? printUrl(address) : guessAddress(address);
  return { ...linkOf({ href, ...given }), remote };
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

/** An SSH server hands out a ticket for its HTTP side. Undefined if it does not know how. */
async function askOverSsh(repository: Repository, address: Url): Promise<JsonObject | undefined> {
  const { context } = repository;
  const { GIT_SSH_COMMAND, GIT_SSH } = context.env;
  const ssh =
    GIT_SSH_COMMAND || repository.query(["config", "core.sshCommand"]) || shellQuote(GIT_SSH || "ssh");
  const [, host = "", port] = /^(.*?)(?::(\d+))?$/s.exec(address.authority ?? "")!;
  const path = address.path.join("/").replace(/^\/~/, "~");
  const args = [
    ...(port ? ["-p", port] : []),
    host.replace(/[[\]]/g, ""),
    `git-lfs-authenticate ${shellQuote(path)} download`,
  ];
  const { status, stdout, stderr } = await withTerminal(
    `fetching '${showUrl(printUrl(address))}'`,
    context,
    () => runProgram("/bin/sh", ["-c", `${ssh} "$@"`, "ssh", ...args], context),
  );
  if (status === 127 || /git-lfs-authenticate: .*not found/.test(stderr)) return undefined;
  if (status !== 0) throw gitFailure(`cannot log in to '${host}' for Git LFS`, stderr);
  const answer = parseJson(stdout, `the answer of '${host}'`, "fetch-failed");
  return isJsonObject(answer) ? answer : undefined;
}
