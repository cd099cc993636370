// The text form of database entries, one field a line, as in `nix-store --dump-db`.
import { FirnError } from "../system/errors.ts";
import { splitLines } from "../system/files/text-file.ts";
import { parseHash, zeroHash } from "./hash.ts";
import type { PathInfo } from "./path-info.ts";
import type { StoreDirectory } from "./store-directory.ts";
import type { StorePath } from "./store-path.ts";

export interface RegistrationFields {
  /** Whether each entry has its NAR's hash and size. */
  readonly hashes: boolean;
}

export function printRegistration(
  info: PathInfo,
  directory: StoreDirectory,
  { hashes }: RegistrationFields,
): string {
  const lines = [
    directory.print(info.path),
    ...(hashes ? [info.narHash.hex, info.narSize] : []),
    info.deriver ? directory.print(info.deriver) : "",
    info.references.length,
    ...info.references.map((path) => directory.print(path)),
  ];
  return `${lines.join("\n")}\n`;
}

/** Without `hashes`, each entry has a zero hash and size. */
export function parseRegistrations(
  text: string,
  directory: StoreDirectory,
  { hashes }: RegistrationFields,
): PathInfo[] {
  const lines = text.trim() === "" ? [] : splitLines(text.trimEnd());
  let next = 0;
  const field = <T>(what: string, parse: (line: string) => T): T => {
    const line = lines[next++];
    try {
      if (line === undefined) throw new FirnError("usage", "the input ends");
      return parse(line.trim());
    } catch (error) {
      if (!(error instanceof FirnError)) throw error;
      throw new FirnError("invalid-registration", `line ${next} should be ${what}, but ${error.message}`);
    }
  };
  const storePath = (line: string): StorePath => directory.parse(line);

  const infos: PathInfo[] = [];
  while (next < lines.length) {
    const path = field("a store path", storePath);
    const narHash = hashes ? field("a hash", (line) => parseHash(line, "sha256")) : zeroHash("sha256");
    const narSize = hashes ? field("a size", parseCount) : 0;
    const deriver = field("a deriver or empty", (line) => (line === "" ? undefined : storePath(line)));
    const references = new Set<StorePath>();
    for (let left = field("a count of references", parseCount); left > 0; left--) {
      references.add(field("a reference", storePath));
    }
    infos.push({ path, narHash, narSize, deriver, references: [...references].sort(), signatures: [] });
  }
  return infos;
}

function parseCount(line: string): number {
  if (/^\d{1,15}$/.test(line)) return Number(line);
  throw new FirnError("usage", `'${line}' is not a number`);
}
