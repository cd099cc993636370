// URLs as Nix reads and prints them. Lock files hold the printed form, which differs from WHATWG's:
// parameters are sorted, `..` is kept, and everything but a few characters is percent-encoded.
import { FirnError } from "../system/errors.ts";
import { showUrl } from "../system/http/urls.ts";

/** A URL taken apart, with its path, parameters and fragment decoded. */
export interface Url {
  readonly scheme: string;
  /** `user@host:port` as written; absent when there is no `//`. */
  readonly authority?: string;
  /** The path's segments. An absolute path starts with an empty one. */
  readonly path: readonly string[];
  readonly query: Query;
  readonly fragment?: string;
}

export type Query = Readonly<Record<string, string>>;

/** Told of whatever is ignored or guessed while parsing. */
export type Warn = (message: string) => void;

const urlPattern = /^([a-z][a-z0-9+.-]*):(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/is;

/** Whether the text starts with a scheme, rather than being a file's path. */
export function hasScheme(text: string): boolean {
  return urlPattern.test(text);
}

/** Takes a URL apart. */
export function parseUrl(text: string, warn?: Warn): Url {
  const [, scheme, authority, path = "", query = "", fragment = ""] = urlPattern.exec(text) ?? [];
  if (scheme === undefined) throw invalidUrl(text, "it has no scheme");
  const isFile = splitScheme(scheme).transport === "file";
  if (isFile && authority) {
    throw invalidUrl(
      text,
      `a file URL has no host, but '${authority}' stands in that place`,
      "write file:///PATH",
    );
  }
  if (authority && /^-|@-|[\s\p{Cc}]/u.test(authority)) throw invalidUrl(text, "its host is not valid");
  return {
    scheme,
    authority,
    path: (isFile && path === "" ? "/" : path).split("/").map(decodeStrictly),
    query: parseQuery(query, warn),
    fragment: decodeStrictly(fragment),
  };
}

/** Reads `a=1&b=2`. Of two parameters with one name, the first counts. */
export function parseQuery(text: string, warn?: Warn): Query {
  const entries: [string, string][] = [];
  for (const parameter of text.split("&").filter(Boolean)) {
    const equals = parameter.indexOf("=");
    if (equals < 0) warn?.(`ignoring the URL parameter '${parameter}', which has no '='`);
    else
      entries.unshift([
        decodeStrictly(parameter.slice(0, equals)),
        decodeStrictly(parameter.slice(equals + 1)),
      ]);
  }
  return Object.fromEntries(entries);
}

/** Prints a URL in the one form that Nix gives it. */
export function printUrl({ scheme, authority, path, query, fragment }: Url): string {
  const parameters = Object.entries(query)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map((pair) => pair.map((part) => percentEncode(part, ":@/?")).join("="));
  return [
    `${scheme}:`,
    authority === undefined ? "" : `//${authority}`,
    path.map((segment) => percentEncode(segment, ":@")).join("/"),
    parameters.length > 0 ? `?${parameters.join("&")}` : "",
    fragment ? `#${percentEncode(fragment, "")}` : "",
  ].join("");
}

/** The URL with more parameters. Those that are `undefined` are taken out. */
export function withQuery(url: Url, changes: Readonly<Record<string, string | number | undefined>>): Url {
  const entries = Object.entries({ ...url.query, ...changes }).filter(([, value]) => value !== undefined);
  return { ...url, query: Object.fromEntries(entries.map(([name, value]) => [name, String(value)])) };
}

/** Splits `git+https` into what is fetched and how. */
export function splitScheme(scheme: string): { application?: string; transport: string } {
  const plus = scheme.indexOf("+");
  return plus < 0
    ? { transport: scheme }
    : { application: scheme.slice(0, plus), transport: scheme.slice(plus + 1) };
}

/** The `file:` URL of an absolute path. */
export function fileUrl(path: string): Url {
  return { scheme: "file", authority: "", path: path.split("/"), query: {} };
}

/** The file that a `file:` or `path:` URL names. */
export function filePath(url: Url): string {
  if (url.path.some((segment) => segment.includes("/") || segment.includes("\0"))) {
    throw invalidUrl(printUrl(url), "a file's name cannot contain an encoded slash or NUL");
  }
  return url.path.join("/");
}

const scpPattern = /^((?:[^/]*@)?\[[^\]/]+\]|[^:/]+):(.+)$/s;
const gitScheme = /^(git\+)?(ssh|https?|file|ftps?|git)$/;

/** Whether git reads the text as `[user@]host:path`. */
export function isScpLike(text: string): boolean {
  const [, host] = (!text.includes("://") && scpPattern.exec(text)) || [];
  return host !== undefined && !gitScheme.test(host);
}

/** Reads whatever git takes for a repository: a URL, an absolute path or `user@host:path`. */
export function parseGitUrl(text: string): Url {
  if (text.startsWith("/")) return fileUrl(text);
  if (isScpLike(text)) {
    const [, host, path = ""] = scpPattern.exec(text)!;
    return { ...parseUrl(`ssh://${host}`), path: ["", ...path.replace(/^\//, "").split("/")] };
  }
  const url = parseUrl(text);
  return { ...url, scheme: url.scheme.replace(/^git\+/, "") };
}

/** Undoes `%XX`. As in Nix, any other "%" is an error. */
export function decodeStrictly(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new FirnError("invalid-flake-reference", `'${text}' is not valid percent-encoded text`, {
      hint: "write a literal % as %25",
    });
  }
}

function percentEncode(text: string, keep: string): string {
  return text.replace(/[^\w.~-]/gu, (character) =>
    keep.includes(character)
      ? character
      : Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "%$&"),
  );
}

/** The error for a URL that cannot be used. */
export function invalidUrl(url: string, cause: string, hint?: string): FirnError {
  return new FirnError("invalid-flake-reference", `the URL '${showUrl(url)}' is not valid: ${cause}`, {
    hint,
  });
}
