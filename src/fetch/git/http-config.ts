// Git's `http.*` configuration, for the requests that Firn makes in git's place.
import { delimiter } from "node:path";
import { type Context, withSettings } from "../../system/context.ts";
import type { Headers, RequestOptions } from "../../system/http/index.ts";
import type { Repository } from "./repository.ts";

interface HttpConfig {
  /** Has git's proxy, and trusts git's authorities as well. */
  readonly context: Context;
  readonly headers: Headers;
  readonly identity: RequestOptions["identity"];
}

/** Each setting may be given for some addresses only. */
export function httpConfigFor(repository: Repository, { origin, pathname }: URL): HttpConfig {
  const { context } = repository;
  const config = new Map(readConfig(repository, "--get-urlmatch", "http", origin + pathname));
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
  };
}

/** A company's server may send its files on from a public one. `ssl-cert-file` would allow only one bundle. */
function alsoTrusting(paths: readonly (string | undefined)[], context: Context): Context {
  if (!paths.some(Boolean)) return context;
  const all = [...paths, context.settings["ssl-cert-file"], context.env.SSL_CERT_DIR].filter(Boolean);
  const env = { ...context.env, SSL_CERT_DIR: all.join(delimiter) };
  return withSettings({ ...context, env }, { "ssl-cert-file": "" });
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
