import type { Endpoint } from "./connections/tcp.ts";

/** A user who logs in with a key, as in `git+ssh://git@host`, is no secret. Elsewhere a user may be a token. */
const userOfSsh = /^[\w+]*ssh:\/\/[^:/?#@]*@/;
/** A password that was not escaped may hold a slash, which makes the URL invalid but no less secret. */
const login = /^([\w+.-]+:\/\/)(?:[^/?#]*|[^/?#:[@]*:(?!\d*[/?#])[^@]*)@/;

/** A URL for messages: without its user and password, or the values of parameters that look secret. */
export function showUrl(url: string | URL): string {
  const text = String(url);
  return (userOfSsh.test(text) ? text : text.replace(login, "$1")).replace(
    /([?&][^=&]*(?:token|signature|credential|password|sig)=)[^&#]*/gi,
    "$1…",
  );
}

export function hasSignature({ search }: URL): boolean {
  return /[?&][\w-]*sig(nature)?=/i.test(search);
}

/** What a URL names, without secrets. A signed link to one file has another query each time. */
export function resourceOf(url: URL): string {
  return showUrl(url.origin + url.pathname + (hasSignature(url) ? "" : url.search));
}

/** Whether a URL names this machine. */
export function isLoopback({ hostname }: URL): boolean {
  return /^((.*\.)?localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

const defaultPorts: Readonly<Record<string, number>> = { "ftp:": 21, "http:": 80, "https:": 443 };

/** Whether a URL is one that `transfer` takes. */
export function isTransferable({ protocol }: URL): boolean {
  return protocol in defaultPorts;
}

export function endpointOf({ hostname, port, protocol }: URL): Endpoint {
  return { host: hostname.replace(/^\[|\]$/g, ""), port: Number(port || defaultPorts[protocol]) };
}

export function authorityOf({ host, port }: Endpoint): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

export function basicAuthorization(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
}
