// The URL form of inputs: `github:owner/repo`, `git+https://…`, `path:…`.
import { showUrl } from "../system/http/urls.ts";
import {
  type ForgeInput,
  type GitInput,
  type Input,
  type InputAttributes,
  attributeType,
  inputFromAttributes,
  invalidInput,
  isRevision,
} from "./input.ts";
import { type Url, filePath, invalidUrl, parseUrl, printUrl, splitScheme, withQuery } from "./url.ts";

const pins = ["narHash", "rev", "revCount", "lastModified"];
const gitSwitches = ["shallow", "submodules", "lfs", "exportIgnore", "verifyCommit"] as const;
const gitParameters = ["rev", "ref", "allRefs", "keytype", "publicKey", "publicKeys", ...gitSwitches];
const archiveName = /\.(zip|tar|tgz|tar\.(gz|xz|bz2|zst))$/;

/** Reads an input's URL. With `isTree`, a plain URL is a tarball whatever its extension. */
export function inputFromUrl(url: Url | string, isTree = true): Input {
  return inputFromAttributes(urlAttributes(typeof url === "string" ? parseUrl(url) : url, isTree));
}

function urlAttributes(url: Url, isTree: boolean): InputAttributes {
  const { application, transport } = splitScheme(url.scheme);
  if (url.scheme === "path") return pathAttributes(url);
  if (url.scheme === "flake") return indirectAttributes(url);
  if (["github", "gitlab", "sourcehut"].includes(url.scheme)) return forgeAttributes(url);
  if (url.scheme === "git" || application === "git") return located("git", url, gitParameters);
  if (application === "hg") return located("hg", url, ["rev", "ref"]);
  if (["file", "http", "https", "s3"].includes(transport)) {
    const type = application ?? (isTree || archiveName.test(url.path.at(-1) ?? "") ? "tarball" : "file");
    const stripped = withQuery(url, { name: undefined, unpack: undefined, url: undefined });
    if (type === "tarball" || type === "file") return located(type, stripped, pins);
  }
  throw invalidInput(
    `the URL '${showUrl(printUrl(url))}' is unsupported`,
    url.scheme === "file+git"
      ? "did you mean 'git+file' instead of 'file+git'?"
      : "the schemes are path, git, git+…, http, https, s3, file, github, gitlab, sourcehut and flake",
  );
}

/** An input with a `url`: the parameters named become attributes, and the rest stay for the server. */
function located(type: string, url: Url, names: readonly string[]): InputAttributes {
  const rest = withQuery(url, Object.fromEntries(names.map((name) => [name, undefined])));
  return {
    ...parameters(url, names),
    type,
    url: printUrl({ ...rest, scheme: splitScheme(url.scheme).transport }),
  };
}

function parameters(url: Url, names: readonly string[]): InputAttributes {
  const given = Object.entries(url.query).filter(([name]) => names.includes(name));
  return Object.fromEntries(
    given.map(([name, text]) => {
      const type = attributeType(name);
      if (type === "boolean") return [name, text === "1"];
      return [name, type === "number" && /^\d+$/.test(text) ? Number(text) : text];
    }),
  );
}

function onlyParameters(url: Url, names: readonly string[]): InputAttributes {
  const unknown = Object.keys(url.query).find((name) => !names.includes(name));
  if (unknown === undefined) return parameters(url, names);
  throw invalidUrl(
    printUrl(url),
    `it has the unknown parameter '${unknown}'`,
    `it takes ${names.join(", ")}`,
  );
}

function pathAttributes(url: Url): InputAttributes {
  if (url.authority) throw invalidUrl(printUrl(url), "a path has no host", "write path:/PATH");
  return { ...onlyParameters(url, pins), type: "path", path: filePath(url) };
}

function indirectAttributes(url: Url): InputAttributes {
  const [id = "", ...rest] = url.path.filter(Boolean);
  const rev = isRevision(rest.at(-1) ?? "") ? rest.pop()?.toLowerCase() : undefined;
  return { type: "indirect", id, ...(rest.length > 0 && { ref: rest.join("/") }), ...(rev && { rev }) };
}

function forgeAttributes(url: Url): InputAttributes {
  const [owner, repo, ...rest] = url.path.filter(Boolean);
  if (owner === undefined || repo === undefined) {
    throw invalidUrl(printUrl(url), "it names no repository", `write ${url.scheme}:OWNER/REPO`);
  }
  const attributes = {
    ...onlyParameters(url, ["rev", "ref", "host", "narHash"]),
    type: url.scheme,
    owner,
    repo,
  };
  if (rest.length === 0) return attributes;
  const version = rest.join("/");
  const name = isRevision(version) ? "rev" : "ref";
  if (name in attributes) throw invalidUrl(printUrl(url), `it gives the ${name} twice`);
  return { ...attributes, [name]: version };
}

/** Prints an input as a URL, with any further parameters. */
export function inputToUrl(input: Input, extra: Readonly<Record<string, string | undefined>> = {}): string {
  const given = Object.entries(extra).filter(([, value]) => value);
  return printUrl(withQuery(toUrl(input), Object.fromEntries(given)));
}

/** The input as messages name it: without its hash or any password. */
export function showInput(input: Input): string {
  return showUrl(inputToUrl({ ...input, narHash: undefined }));
}

function toUrl(input: Input): Url {
  const { narHash, rev, revCount, lastModified } = input;
  switch (input.type) {
    case "path":
      return withQuery(opaqueUrl("path", input.path.split("/")), { narHash, rev, revCount, lastModified });
    case "indirect":
      return opaqueUrl("flake", [input.id, input.ref, rev]);
    case "tarball":
    case "file":
      return withQuery(parseUrl(input.url), narHash ? { narHash } : {});
    case "git":
      return gitUrl(input);
    case "hg":
      return withQuery(parseUrl(`hg+${input.url}`), { rev, ref: input.ref });
    default:
      return forgeUrl(input);
  }
}

function opaqueUrl(scheme: string, path: readonly (string | undefined)[]): Url {
  return { scheme, path: path.filter((segment) => segment !== undefined), query: {} };
}

function forgeUrl({ type, owner, repo, ref, rev, narHash, host }: ForgeInput): Url {
  return withQuery(opaqueUrl(type, [owner, repo, rev ?? ref]), { narHash, host });
}

function gitUrl(input: GitInput): Url {
  const { rev, ref, publicKey, publicKeys } = input;
  return withQuery(parseUrl(input.url.startsWith("git:") ? input.url : `git+${input.url}`), {
    ...Object.fromEntries(gitSwitches.filter((name) => input[name]).map((name) => [name, "1"])),
    ...(publicKey && { publicKey, keytype: input.keytype ?? "ssh-ed25519" }),
    publicKeys,
    rev,
    ref,
  });
}
