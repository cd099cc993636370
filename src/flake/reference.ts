// A flake reference: an input, and the folder within it that has the flake.nix.
import { posix } from "node:path";
import {
  type Input,
  type InputAttributes,
  inputFromAttributes,
  inputToAttributes,
  invalidInput,
} from "../fetch/input.ts";
import { inputFromUrl, inputToUrl } from "../fetch/input-url.ts";
import {
  filePath,
  fileUrl,
  hasScheme,
  parseQuery,
  parseUrl,
  decodeStrictly,
  printUrl,
  type Url,
  withQuery,
} from "../fetch/url.ts";
import type { Events } from "../system/events.ts";
import { showUrl } from "../system/http/urls.ts";
import { findLocalFlake } from "./local-flake.ts";

/** Plain data. */
export interface FlakeReference {
  readonly input: Input;
  /** "" or "sub/dir". */
  readonly dir: string;
}

export interface ParseOptions {
  /** Given for the command line: a path then starts here, and stands for the git repository around it. */
  readonly cwd?: string;
  /** Take a path as it is, rather than search upwards for a flake.nix. */
  readonly exact?: boolean;
  /** Let a relative path stay so, as in the inputs of a flake.nix. */
  readonly keepRelative?: boolean;
  /** False for a `flake = false` input, whose plain URL may be a single file. */
  readonly isFlake?: boolean;
  readonly events?: Events;
}

const shorthand = /^[a-z][\w-]*(\/[a-z0-9@][\w./@+-]*)?$/i;

/** Splits `REFERENCE#FRAGMENT`. The fragment is decoded, and undefined if there is no `#`. */
export function splitFragment(text: string): { reference: string; fragment?: string } {
  const hash = text.indexOf("#");
  return hash < 0
    ? { reference: text }
    : { reference: text.slice(0, hash), fragment: decodeStrictly(text.slice(hash + 1)) };
}

/** Reads a registry id, a URL or a path. */
export function parseFlakeReference(text: string, options: ParseOptions = {}): FlakeReference {
  const { reference, fragment } = splitFragment(text);
  if (fragment)
    throw invalidInput(
      `the flake reference '${showUrl(text)}' may not have a fragment here`,
      `write '${showUrl(reference)}'`,
    );
  const url = toUrl(reference, options);
  const input = inputFromUrl(withQuery(url, { dir: undefined }), options.isFlake ?? true);
  return { input, dir: url.query.dir ?? "" };
}

function toUrl(text: string, options: ParseOptions): Url {
  const { cwd, events } = options;
  const warn = (message: string): void => events?.warn(message);
  if (shorthand.test(text)) return parseUrl(`flake:${text}`);
  if (hasScheme(text)) {
    const url = parseUrl(text, warn);
    const isRelative =
      (url.scheme === "path" || url.scheme === "git+file") && !url.authority && url.path[0] !== "";
    return isRelative && cwd !== undefined
      ? { ...url, authority: "", path: posix.resolve(cwd, filePath(url)).split("/") }
      : url;
  }

  const [path = "", parameters = ""] = text.split(/\?(.*)/s);
  const query = parseQuery(parameters, warn);
  if (cwd === undefined) {
    if (path.startsWith("/") || options.keepRelative) return { scheme: "path", path: path.split("/"), query };
    throw invalidInput(`the flake reference '${text}' is not an absolute path`);
  }
  const { folder, repository } = findLocalFlake(
    posix.resolve(cwd, path),
    options.exact || "dir" in query,
    events,
  );
  if (!repository) return { ...fileUrl(folder), scheme: "path", query };
  const dir = posix.join(posix.relative(repository.root, folder), query.dir ?? "").replace(/^\.$/, "");
  const url = { ...fileUrl(repository.root), scheme: "git+file", query };
  return withQuery(url, { ...(dir && { dir }), ...(repository.isShallow && { shallow: 1 }) });
}

/** The reference as a URL. */
export function printFlakeReference({ input, dir }: FlakeReference): string {
  return inputToUrl(input, { dir });
}

/** The reference as messages name it: without any password. */
export function showFlakeReference(reference: FlakeReference): string {
  return showUrl(printFlakeReference(reference));
}

/** Checks a reference in the form that lock files and registries have. */
export function referenceFromAttributes({ dir = "", ...attributes }: InputAttributes): FlakeReference {
  if (typeof dir !== "string") throw invalidInput("the input attribute 'dir' must be a string");
  return { input: inputFromAttributes(attributes), dir };
}

/** The reference in the form that lock files and registries have. */
export function referenceToAttributes({ input, dir }: FlakeReference): InputAttributes {
  return { ...(dir && { dir }), ...inputToAttributes(input) };
}

/** Text that is equal for references that mean the same. */
export function referenceKey({ input, dir }: FlakeReference): string {
  // Older versions of Nix left `dir` among the URL's parameters as well.
  const url = "url" in input && hasScheme(input.url) ? parseUrl(input.url) : undefined;
  const plain = url
    ? { ...input, url: printUrl(url.query.dir === dir ? withQuery(url, { dir: undefined }) : url) }
    : input;
  return JSON.stringify(referenceToAttributes({ input: plain, dir }));
}
