// The two text formats of a binary cache: `HASH.narinfo` and `nix-cache-info`.
import { FirnError } from "../system/errors.ts";
import { splitLines, splitWords } from "../system/files/text-file.ts";
import { parseContentAddress, printContentAddress } from "./content-address.ts";
import { parseHash, printHash } from "./hash.ts";
import type { NarDownload, PathInfo } from "./path-info.ts";
import type { StoreDirectory } from "./store-directory.ts";
import { parseBaseName } from "./store-path.ts";

export interface NarInfo extends PathInfo {
  readonly download: NarDownload;
}

export interface CacheInfo {
  readonly storeDirectory?: string;
  /** Of several caches, the one with the lowest number is asked first. */
  readonly priority?: number;
  readonly wantMassQuery?: boolean;
}

/** `source` names the file in errors. */
export function parseNarInfo(directory: StoreDirectory, text: string, source: string): NarInfo {
  const malformed = (reason: string): FirnError =>
    new FirnError("invalid-narinfo", `the narinfo '${source}' is corrupt: ${reason}`);
  // Without this check, a file that was cut short could pass for one with fewer references.
  if (!text.endsWith("\n")) throw malformed("it ends in the middle of a line");
  const { fields, strayLine } = readFields(text);
  if (strayLine !== undefined) throw malformed(`line ${strayLine} has no colon`);

  function optional<T>(name: string, parse: (value: string) => T): T | undefined {
    const [value, second] = fields.get(name) ?? [];
    if (second !== undefined) throw malformed(`it has more than one ${name}`);
    try {
      return value ? parse(value) : undefined;
    } catch (error) {
      throw error instanceof FirnError ? malformed(`${name}: ${error.message}`) : error;
    }
  }
  function required<T>(name: string, parse: (value: string) => T): T {
    const value = optional(name, parse);
    if (!value) throw malformed(`it has no ${name}`);
    return value;
  }

  return {
    path: required("StorePath", (value) => directory.parse(value)),
    narHash: required("NarHash", (value) => parseHash(value, "sha256")),
    narSize: required("NarSize", parseCount),
    references: [...new Set(optional("References", (value) => splitWords(value).map(parseBaseName)))].sort(),
    deriver: optional("Deriver", (value) => (value === "unknown-deriver" ? undefined : parseBaseName(value))),
    signatures: [...new Set(fields.get("Sig"))].sort(),
    contentAddress: optional("CA", parseContentAddress),
    download: {
      url: required("URL", String),
      compression: optional("Compression", String) ?? "bzip2",
      hash: optional("FileHash", parseHash),
      size: optional("FileSize", parseCount),
    },
  };
}

export function printNarInfo(directory: StoreDirectory, info: NarInfo): string {
  const { download } = info;
  const fields: (readonly [string, string | number | undefined])[] = [
    ["StorePath", directory.print(info.path)],
    ["URL", download.url],
    ["Compression", download.compression],
    ["FileHash", download.hash && printHash(download.hash, "nix32")],
    ["FileSize", download.size],
    ["NarHash", printHash(info.narHash, "nix32")],
    ["NarSize", info.narSize],
    ["References", info.references.join(" ")],
    ["Deriver", info.deriver],
    ...[...new Set(info.signatures)].sort().map((signature) => ["Sig", signature] as const),
    ["CA", info.contentAddress && printContentAddress(info.contentAddress)],
  ];
  return fields.map(([name, value]) => (value === undefined ? "" : `${name}: ${value}\n`)).join("");
}

/** As in Nix, whatever is not understood is passed over. */
export function parseCacheInfo(text: string): CacheInfo {
  const { fields } = readFields(text);
  const last = (name: string): string | undefined => fields.get(name)?.at(-1);
  const priority = Number.parseInt(last("Priority") ?? "");
  return {
    storeDirectory: last("StoreDir"),
    priority: Number.isNaN(priority) ? undefined : priority,
    wantMassQuery: last("WantMassQuery") === "1",
  };
}

function readFields(text: string): { fields: Map<string, string[]>; strayLine?: number } {
  const fields = new Map<string, string[]>();
  let strayLine: number | undefined;
  splitLines(text).forEach((line, index) => {
    const colon = line.indexOf(":");
    const name = line.slice(0, colon);
    if (colon >= 0) (fields.get(name) ?? fields.set(name, []).get(name)!).push(line.slice(colon + 1).trim());
    else if (line.trim() !== "") strayLine ??= index + 1;
  });
  return { fields, strayLine };
}

function parseCount(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new FirnError("invalid-narinfo", `'${text}' is not a size`);
}
