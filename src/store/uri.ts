import { resolve } from "node:path";
import { defaultStoreDirectory, StoreDirectory } from "../formats/store-directory.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { percentDecode } from "../system/text/percent-encoding.ts";
import { boolean } from "../system/settings/value-types.ts";
import { parseSize } from "../system/text/sizes.ts";

/** A store's address, taken apart. `auto`, `daemon`, `local` and a plain folder have schemes too. */
export interface StoreUri {
  /** `auto`, `local`, `unix`, `https` and so on. */
  readonly scheme: string;
  /** What stands between `://` and `?`, still percent-encoded. */
  readonly location: string;
  readonly parameters: ReadonlyMap<string, string>;
}

const schemesOfWords = new Map([
  ["", "auto"],
  ["auto", "auto"],
  ["local", "local"],
  ["daemon", "unix"],
]);

export function parseStoreUri(text: string, cwd: string): StoreUri {
  const [, base = "", query = ""] = /^([^?]*)\??(.*)$/s.exec(text)!;
  const parameters = new Map<string, string>();
  for (const pair of query.split("&").filter(Boolean)) {
    const [, name = "", value = ""] = /^([^=]*)=?(.*)$/s.exec(pair)!;
    parameters.set(percentDecode(name), percentDecode(value));
  }

  const word = schemesOfWords.get(base);
  if (word) return { scheme: word, location: "", parameters };
  const [, scheme, location = ""] = /^([a-z][a-z\d+.-]*):(?:\/\/)?(.*)$/is.exec(base) ?? [];
  if (scheme) return { scheme: scheme.toLowerCase(), location, parameters };
  if (base.includes("/")) return { scheme: "local", location: percentEncode(resolve(cwd, base)), parameters };
  throw new FirnError("invalid-store", `'${base}' is not a store URI`, {
    hint: `for a store in a folder, write './${base}'`,
  });
}

/** The URI as Nix writes it, but with no password. */
export function printStoreUri({ scheme, location, parameters }: StoreUri): string {
  const pairs = [...parameters].map(([name, value]) => `${percentEncode(name)}=${percentEncode(value)}`);
  if (location === "" && pairs.length === 0 && scheme !== "dummy")
    return scheme === "unix" ? "daemon" : scheme;
  const query = pairs.length > 0 ? `?${pairs.sort().join("&")}` : "";
  return `${scheme}://${location.replace(/^([^/:@]*):[^/]*@/, "$1@")}${query}`;
}

/** The folder that the store's paths are named after. */
export function storeDirectoryOf(uri: StoreUri, { env }: Pick<Context, "env">): StoreDirectory {
  const path = uri.parameters.get("store") || env.NIX_STORE_DIR || env.NIX_STORE || defaultStoreDirectory;
  if (path.startsWith("/")) return new StoreDirectory(resolve(path));
  throw new FirnError("invalid-store", `the store directory '${path}' is not an absolute path`);
}

export function booleanParameter(uri: StoreUri, name: string): boolean | undefined {
  const text = uri.parameters.get(name);
  const value = text === undefined ? undefined : boolean.parse(text);
  if (text === undefined || value !== undefined) return value;
  throw new FirnError("invalid-store", `the store parameter '${name}' is '${text}', not ${boolean.expected}`);
}

export function integerParameter(uri: StoreUri, name: string): number | undefined {
  const text = uri.parameters.get(name);
  if (text === undefined) return undefined;
  const value = /^-\d+$/.test(text) ? Number(text) : parseSize(text);
  if (value !== undefined) return value;
  throw new FirnError("invalid-store", `the store parameter '${name}' is '${text}', not a whole number`);
}

function percentEncode(text: string): string {
  return text.replace(/[%?&=# ]/g, encodeURIComponent);
}
