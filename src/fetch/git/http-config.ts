// Git's `http.*` configuration, for the requests that Firn makes in git's place.
import type { Context } from "../../system/context.ts";
import { alsoTrusting } from "../../system/http/connections/certificates.ts";
import type { Headers, RequestOptions } from "../../system/http/index.ts";
import type { Repository } from "./repository.ts";

interface HttpConfig extends Pick<RequestOptions, "identity" | "isUnverified"> {
  /** Has git's proxy, and trusts git's authorities as well. */
  readonly context: Context;
  readonly headers: Headers;
}

/** Each setting may be given for some addresses only. */
export function httpConfigFor(repository: Repository, url: URL): HttpConfig {
  const { context } = repository;
  const config = new Map(readConfig(repository, "--get-urlmatch", "http", addressToMatch(url)));
  const path = (variable: string, name: string): string | undefined =>
    context.env[variable] || config.get(name)?.replace(/^~(?=\/)/, () => context.directories.home);

  const proxy = config.get("http.proxy");
  const env = {
    ...context.env,
    ...(proxy === "" ? { no_proxy: "*" } : proxy && { http_proxy: proxy, https_proxy: proxy }),
  };
  const authorities = [path("GIT_SSL_CAINFO", "http.sslcainfo"), path("GIT_SSL_CAPATH", "http.sslcapath")];
  const certificate = path("GIT_SSL_CERT", "http.sslcert");
  return {
    context: alsoTrusting(authorities, { ...context, env }),
    headers: extraHeaders(repository, config.get("http.extraheader")),
    identity: certificate ? { certificate, key: path("GIT_SSL_KEY", "http.sslkey") } : undefined,
    isUnverified: (next) => next.protocol === "https:" && isUnverified(repository, next),
  };
}

/** A setting may be for one user of a host. Passwords and queries stay off git's command line. */
function addressToMatch({ protocol, username, host, pathname }: URL): string {
  return `${protocol}//${username && `${username}@`}${host}${pathname}`;
}

function isUnverified(repository: Repository, url: URL): boolean {
  if (/^(1|on|t|true|yes)$/i.test(repository.context.env.GIT_SSL_NO_VERIFY ?? "")) return true;
  return (
    repository.query(["config", "--bool", "--get-urlmatch", "http.sslverify", addressToMatch(url)]) ===
    "false"
  );
}

/** For an address, git tells only the `last` header. The others are under the same key, after any empty one. */
function extraHeaders(repository: Repository, last: string | undefined): Headers {
  if (!last) return {};
  const all = readConfig(repository, "--get-regexp", "^http\\.(.*\\.)?extraheader$");
  const keys = new Set(all.flatMap(([key, value]) => (value === last ? key : [])));
  // If several keys have that header, there is no telling which is meant, and another host's must not be sent.
  const lines = keys.size === 1 ? all.flatMap(([key, value]) => (keys.has(key) ? value : [])) : [last];
  return Object.fromEntries(
    lines.slice(lines.lastIndexOf("") + 1).flatMap((line) => {
      const [, name, value = ""] = /^([^:]+):\s*(.*)/.exec(line) ?? [];
      return name ? [[name.toLowerCase(), value]] : [];
    }),
  );
}

function readConfig(repository: Repository, ...args: string[]): [key: string, value: string][] {
  const output = repository.query(["config", "-z", ...args]) ?? "";
  return [...output.matchAll(/([^\0\n]+)\n([^\0]*)/g)].map(([, key, value]) => [key!, value!]);
}
