// Lock files give one commit several hashes, as Nix hashes a clean work tree and names its commit.
// The hash says which tree is meant, so the usual ones are tried.
import { bufferToBytes, type ByteString, bytesToBuffer } from "../../system/text/bytes.ts";
import { normalNarHash } from "../source.ts";
import type { Extent, Spool } from "../spool.ts";
import { type Attributes, exportIgnored } from "./gitattributes.ts";
import type { TreeEntry } from "./read-commit.ts";

type Change = () => Promise<void> | void;

/** Changes the commit in the spool into the tree with that hash. If there is none, it stays as it is. */
export async function matchCheckout(
  spool: Spool,
  narHash: string,
  entries: readonly TreeEntry[],
  readAttributes: () => Attributes,
): Promise<void> {
  const matches = async (): Promise<boolean> => (await spool.narHash()) === normalNarHash(narHash);
  if (await matches()) return;

  const attributes = readAttributes();
  const pathsOf = (wanted: TreeEntry["type"]): ByteString[] =>
    entries.flatMap(({ type, path }) => (type === wanted ? [path] : []));
  const without = (paths: readonly ByteString[]): Change[] =>
    paths.length > 0 ? [() => paths.forEach((path) => spool.remove(path))] : [];
  const withCrlf = (paths: readonly ByteString[]): Change[] =>
    paths.length > 0 ? [() => convertLineEnds(spool, paths, attributes)] : [];
  const texts = pathsOf("blob").filter((path) => attributes.get(path)?.text !== "unset");
  const choices = [
    // By the attribute `eol`, and by git's setting core.autocrlf.
    [
      ...withCrlf(texts.filter((path) => attributes.get(path)?.eol === "crlf")),
      ...withCrlf(texts.filter((path) => attributes.get(path)?.eol !== "lf")),
    ],
    // Nix before 2.20 applied export-ignore.
    without(exportIgnored(attributes)),
    // A work tree has no empty folders for submodules that were not asked for.
    without(pathsOf("commit").filter((path) => isEmptyFolder(spool, path))),
  ];

  const committed = spool.root;
  for (const changes of combinations(choices).slice(1)) {
    spool.root = structuredClone(committed);
    for (const change of changes) await change();
    if (await matches()) return;
  }
  spool.root = committed;
}

/** Every way to take at most one from each group, starting with none at all. */
function combinations<T>([group, ...others]: readonly (readonly T[])[]): T[][] {
  if (!group) return [[]];
  const tails = combinations(others);
  return [...tails, ...group.flatMap((choice) => tails.map((tail) => [choice, ...tail]))];
}

function isEmptyFolder(spool: Spool, path: ByteString): boolean {
  const entry = spool.find(path);
  return entry?.type === "directory" && entry.entries.size === 0;
}

async function convertLineEnds(
  spool: Spool,
  paths: readonly ByteString[],
  attributes: Attributes,
): Promise<void> {
  for (const path of paths) {
    const entry = spool.find(path);
    if (entry?.type !== "regular") continue;
    const { text, eol } = attributes.get(path) ?? {};
    // Where git has to guess, it leaves a file alone that looks binary or has a carriage return.
    const isKnownText = text === "set" || (text === undefined && eol !== undefined);
    if (!isKnownText && hasByte(spool, entry, [0, 13])) continue;
    spool.put(path, { ...entry, ...(await spool.append(toCrlf(spool.contents(entry)))) });
  }
}

function hasByte(spool: Spool, extent: Extent, bytes: readonly number[]): boolean {
  for (const chunk of spool.contents(extent)) if (bytes.some((byte) => chunk.includes(byte))) return true;
  return false;
}

function* toCrlf(chunks: Iterable<Buffer>): Iterable<Buffer> {
  let previous = "";
  for (const chunk of chunks) {
    const text = bufferToBytes(chunk);
    const converted = text.replace(/\n/g, (end, at: number) =>
      (text[at - 1] ?? previous) === "\r" ? end : "\r\n",
    );
    yield bytesToBuffer(converted as ByteString);
    previous = text.at(-1)!;
  }
}
