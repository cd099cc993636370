import { BlockList, isIP } from "node:net";
import { FirnError } from "../../errors.ts";
import type { Environment } from "../../process/environment.ts";
import { percentDecode } from "../../text/percent-encoding.ts";
import type { Endpoint } from "./tcp.ts";
import { authorityOf, endpointOf, showUrl } from "../urls.ts";

const schemes = ["http", "https", "socks4", "socks4a", "socks5", "socks5h"] as const;

export interface Proxy extends Endpoint {
  readonly scheme: (typeof schemes)[number];
  readonly login?: { readonly user: string; readonly password: string };
  /** The environment variable that names it. */
  readonly variable: string;
}

/** The proxy that the environment names for a URL, by curl's rules. */
export function proxyFor(url: URL, env: Environment): Proxy | undefined {
  const firstSet = (...names: string[]): string | undefined =>
    names.flatMap((name) => [name, name.toUpperCase()]).find((name) => env[name]?.trim());
  const variable = firstSet(`${url.protocol.slice(0, -1)}_proxy`, "all_proxy");
  if (!variable) return undefined;
  const exceptions = (env[firstSet("no_proxy") ?? ""] ?? "").toLowerCase().split(/[\s,]+/);
  if (exceptions.some((pattern) => matchesHost(pattern, url))) return undefined;
  return parseProxy(env[variable]!.trim(), variable);
}

function parseProxy(text: string, variable: string): Proxy {
  const [, given = "http", rest] = /^(?:(\w+):\/\/)?(.*)$/s.exec(text)!;
  const scheme = schemes.find((name) => name === given.toLowerCase().replace(/^socks$/, "socks4"));
  // Under a scheme that the parser knows, port 80 could not be told from no port.
  const address = `proxy://${rest}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!scheme || !url?.hostname) {
    throw new FirnError("invalid-setting", `cannot use the proxy '${showUrl(`${given}://${rest}`)}'`, {
      hint: `set ${variable} to an http://, https://, socks5:// or socks5h:// URL`,
    });
  }
  const [user, password] = [percentDecode(url.username), percentDecode(url.password)];
  const port = Number(url.port || (scheme === "https" ? 443 : 1080));
  return { scheme, host: endpointOf(url).host, port, variable, ...(user && { login: { user, password } }) };
}

/** A proxy for messages, without its login. */
export function showProxy({ scheme, host, port, variable }: Proxy): string {
  return `the proxy '${scheme}://${authorityOf({ host, port })}' of ${variable}`;
}

/** A pattern is `*`, a range of addresses, or a domain or an address with an optional port. */
function matchesHost(pattern: string, url: URL): boolean {
  if (pattern === "*") return true;
  const host = url.hostname.replace(/^\[|[\].]$/g, "");
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(pattern) ?? [];
  if (network) return isInRange(host, network, Number(bits));
  const [, name = pattern, port] =
    /^\[(.*)\](?::(\d+))?$/.exec(pattern) ?? /^([^:]*):(\d+)$/.exec(pattern) ?? [];
  if (port && Number(port) !== endpointOf(url).port) return false;
  const domain = name.replace(/^\*?\.|\.$/g, "");
  return domain !== "" && (host === domain || host.endsWith(`.${domain}`));
}

function isInRange(address: string, network: string, bits: number): boolean {
  const version = isIP(network);
  if (version === 0 || isIP(address) !== version || bits > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? "ipv4" : "ipv6";
  const range = new BlockList();
  range.addSubnet(network, bits, family);
  return range.check(address, family);
}
