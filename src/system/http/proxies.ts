import { BlockList, isIP } from "node:net";
import type { Environment } from "../process/environment.ts";
import { FirnError } from "../errors.ts";
import { showUrl } from "./urls.ts";

/** The proxy that the environment names for a URL, by curl's rules. */
export function proxyFor(url: URL, env: Environment): URL | undefined {
  const scheme = url.protocol.slice(0, -1);
  const variable = (name: string): string | undefined => env[name] || env[name.toUpperCase()];
  const proxy = variable(`${scheme}_proxy`) || variable("all_proxy");
  const exceptions = (variable("no_proxy") ?? "").toLowerCase().split(/[\s,]+/);
  if (!proxy || exceptions.some((pattern) => matchesHost(pattern, url))) return undefined;
  const address = proxy.includes("://") ? proxy : `http://${proxy}`;
  if (URL.canParse(address) && /^(https?|socks5h?):/i.test(address)) {
    return new URL(address.replace(/^socks5h/i, "socks5"));
  }
  throw new FirnError("invalid-setting", `cannot use the proxy '${showUrl(address)}'`, {
    hint: `set ${scheme}_proxy to an http://, https:// or socks5:// URL`,
  });
}

/** A pattern is `*`, a range of addresses, or a domain or an address with an optional port. */
function matchesHost(pattern: string, url: URL): boolean {
  if (pattern === "*") return true;
  const host = url.hostname.replace(/^\[|[\].]$/g, "");
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(pattern) ?? [];
  if (network) return isInRange(host, network, Number(bits));
  const [, name = pattern, port] =
    /^\[(.*)\](?::(\d+))?$/.exec(pattern) ?? /^([^:]*):(\d+)$/.exec(pattern) ?? [];
  if (port && port !== (url.port || (url.protocol === "https:" ? "443" : "80"))) return false;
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
