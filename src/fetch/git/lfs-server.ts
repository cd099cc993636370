// Finds a repository's Git LFS server, logs in as git would, and speaks the batch API.
import { type Context, withSettings } from "../../system/context.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { download, type Headers, request, showUrl } from "../../system/http/index.ts";
import { runProgram } from "../../system/process/processes.ts";
import { withTerminal } from "../../system/process/terminal-turns.ts";
import type { ByteStream } from "../../system/text/bytes.ts";
import { isJsonObject, type JsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import { requireNetwork } from "../cache.ts";
import { parseGitUrl, printUrl, type Url } from "../url.ts";
import { contact } from "./contact.ts";
import { gitFailure, type Repository } from "./repository.ts";
import { responseText } from "../cached-download.ts";

export interface Pointer {
  /** A path that has it, for messages. */
  readonly file: string;
  readonly oid: string;
  readonly size: number;
}

/** An address, and the headers that open it. */
interface Link {
  readonly href: string;
  readonly headers: Headers;
}

const mediaType = "application/vnd.git-lfs+json";

export class LfsServer {
  private readonly context: Context;

  private constructor(
    private readonly repository: Repository,
    private link: Link,
  ) {
    this.context = asGitConnects(repository, link.href);
  }

  /** `url` is where the repository came from. */
  static async find(repository: Repository, url: string, rev: string): Promise<LfsServer> {
    const named =
      repository.query(["config", "lfs.url"]) ??
      repository.query(["config", "--no-includes", "--blob", `${rev}:.lfsconfig`, "lfs.url"]);
    // This applies the user's url.*.insteadOf.
    const remote = repository.query(["ls-remote", "--get-url", "--", named ?? repository.remoteUrl() ?? url]);
    const address = parseGitUrl(remote ?? url);
    if (address.scheme === "file") {
      throw new FirnError("fetch-failed", `'${repository.folder}' lacks some of its Git LFS files`, {
        hint: "run 'git lfs fetch --all' there",
      });
    }
    requireNetwork(repository.context, showUrl(printUrl(address)));
    const given = address.scheme === "ssh" ? await askOverSsh(repository, address) : undefined;
    const href = named && address.scheme !== "ssh" ? printUrl(address) : guessAddress(address);
    const extra = repository.query(["config", "--get-urlmatch", "http.extraHeader", href]) ?? "";
    const [, name, value = ""] = /^([^:]+):\s*(.*)/.exec(extra) ?? [];
    return new LfsServer(repository, linkOf({ href, header: name ? { [name]: value } : {}, ...given }));
  }

  /** Each body must be read before the next is asked for. */
  async *download(pointers: readonly Pointer[]): AsyncIterable<{ pointer: Pointer; body: ByteStream }> {
    const answers = await this.askLoggingIn(pointers);
    for (const pointer of pointers) {
      const { actions, error } = answers.find(({ oid }) => oid === pointer.oid) ?? {};
      if (!isJsonObject(actions) || !isJsonObject(actions.download)) {
        const reason = isJsonObject(error) ? String(error.message) : "the server does not have it";
        throw new FirnError("fetch-failed", `cannot fetch the Git LFS file '${pointer.file}': ${reason}`, {
          hint: "check that it was pushed, with 'git lfs push --all'",
        });
      }
      const { href, headers } = linkOf(actions.download);
      const { authorization } = this.link.headers;
      const isSameServer = new URL(href).origin === new URL(this.link.href).origin;
      const login = authorization && isSameServer ? { authorization } : undefined;
      yield {
        pointer,
        body: (await download(href, this.context, { headers: { ...login, ...headers } })).body,
      };
    }
  }

  private async askLoggingIn(pointers: readonly Pointer[]): Promise<JsonObject[]> {
    try {
      return await this.ask(pointers);
    } catch (error) {
      const authorization = hasCode(error, "unauthorized") && (await this.askGitForLogin());
      if (!authorization) throw error;
      this.link = { ...this.link, headers: { ...this.link.headers, authorization } };
      return this.ask(pointers);
    }
  }

  private async ask(pointers: readonly Pointer[]): Promise<JsonObject[]> {
    const address = `${this.link.href.replace(/\/$/, "")}/objects/batch`;
    const objects = pointers.map(({ oid, size }) => ({ oid, size }));
    const response = await request(address, this.context, {
      method: "POST",
      headers: { ...this.link.headers, accept: mediaType, "content-type": mediaType },
      body: Buffer.from(JSON.stringify({ operation: "download", transfers: ["basic"], objects })),
    });
    const source = `the answer of '${showUrl(address)}'`;
    const answer = parseJson(await responseText(response), source, "fetch-failed");
    if (isJsonObject(answer) && Array.isArray(answer.objects)) return answer.objects.filter(isJsonObject);
    throw new FirnError("fetch-failed", `${source} lists no Git LFS files`);
  }

  /** From the user's credential helper, or else from the user. */
  private async askGitForLogin(): Promise<string | undefined> {
    const href = new URL(this.link.href).href.replace(/\/info\/lfs\/?$/, "");
    const { status, stdout } = await contact(
      this.repository,
      showUrl(href),
      ["credential", "fill"],
      `url=${href}\n`,
    );
    if (status !== 0) return undefined;
    const field = (name: string): string =>
      new RegExp(`^${name}=(.*)`, "m").exec(stdout.toString())?.[1] ?? "";
    return `Basic ${Buffer.from(`${field("username")}:${field("password")}`).toString("base64")}`;
  }
}

function linkOf({ href, header }: JsonObject): Link {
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

/** The context, with the authority and the proxy that git is set to use for an address. */
function asGitConnects(repository: Repository, href: string): Context {
  const { context } = repository;
  const setting = (name: string, ...flags: string[]): string | undefined =>
    repository.query(["config", ...flags, "--get-urlmatch", name, href]);
  const authority = context.env.GIT_SSL_CAINFO || setting("http.sslCAInfo", "--type=path");
  const proxy = setting("http.proxy");
  const env = proxy ? { ...context.env, http_proxy: proxy, https_proxy: proxy } : context.env;
  return withSettings({ ...context, env }, authority ? { "ssl-cert-file": authority } : {});
}
