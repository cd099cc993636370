import { FirnError } from "../errors.ts";
import { percentDecode } from "../text/percent-encoding.ts";

/** Reads a URL that Firn can transfer. */
export function parseUrl(address: string): URL {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url && ["http:", "https:", "file:"].includes(url.protocol)) return url;
  const fault = url ? `has the unsupported scheme '${url.protocol.slice(0, -1)}'` : "is not a URL";
  throw new FirnError("fetch-failed", `'${showUrl(address)}' ${fault}`, {
    hint: "a URL starts with https://, http:// or file://",
  });
}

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

/** Whether a URL names this machine. */
export function isLoopback({ hostname }: URL): boolean {
  return /^((.*\.)?localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/** The value of an Authorization header for the user and password in a URL, if it has any. */
export function authorizationInUrl({ username, password }: URL): string | undefined {
  return username || password
    ? basicAuthorization(percentDecode(username), percentDecode(password))
    : undefined;
}

export function basicAuthorization(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
}
