// Gets tarballs through npm, and checks and unpacks them without it.
import { createReadStream, existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { type Hash, hashStream, parseHash, printHash, sameHash, zeroHash } from "../../formats/hash.ts";
import { errnoOf, FirnError, toFirnError } from "../../system/errors.ts";
import { splitLines, splitWords } from "../../system/files/text-file.ts";
import type { NpmClient } from "../client.ts";

export interface Tarball {
  /** `NAME@VERSION`. */
  readonly spec: string;
  readonly hash: Hash;
}

/** The strongest hash of an integrity string. An empty one stands for "tell me the hash". */
export function parseIntegrity(integrity: string): Hash {
  const hashes = splitWords(integrity).map((text) => parseHash(text));
  return hashes.sort((a, b) => b.hex.length - a.hex.length)[0] ?? zeroHash("sha512");
}

/** Gives a file for each tarball, in order, with its hash checked. */
export async function fetchTarballs(
  npm: NpmClient,
  tarballs: readonly Tarball[],
  subject: string,
): Promise<string[]> {
  // `npm cache add` downloads side by side and `npm pack` one by one, so the files are taken from npm's
  // cache, where they are named by their hash. `npm pack` is for any that are not found there.
  const cache = await npm.run(["config", "get"], ["cache"], `download ${subject}`);
  const cached = ({ hash: { algorithm, hex } }: Tarball): string =>
    join(cache, "_cacache/content-v2", algorithm, hex.slice(0, 2), hex.slice(2, 4), hex.slice(4));

  const missing = new Set(tarballs.filter((tarball) => !existsSync(cached(tarball))).map(({ spec }) => spec));
  if (missing.size > 0) await npm.run(["cache", "add"], [...missing], `download ${subject}`);

  const files: string[] = [];
  for (const tarball of tarballs) {
    const file = cached(tarball);
    const intact = existsSync(file) && sameHash(await hashFile(file, tarball.hash), tarball.hash);
    files.push(intact ? file : await pack(npm, tarball, join(npm.folder, `tarball-${files.length}`)));
  }
  return files;
}

async function pack(npm: NpmClient, { spec, hash }: Tarball, folder: string): Promise<string> {
  mkdirSync(folder);
  const printed = await npm.run(["pack", `--pack-destination=${folder}`], [spec], `download ${spec}`);
  const file = join(folder, splitLines(printed).at(-1)!);
  const [specified, got] = [printHash(hash), printHash(await hashFile(file, hash))];
  if (got === specified) return file;
  throw new FirnError(
    "hash-mismatch",
    `hash mismatch in the npm package ${spec}\n  specified: ${specified}\n  got:       ${got}`,
    { hint: "if you trust what the registry serves, pin the hash that it has", details: { specified, got } },
  );
}

async function hashFile(file: string, { algorithm }: Hash): Promise<Hash> {
  return (await hashStream(algorithm, createReadStream(file, { highWaterMark: 1024 ** 2 }))).hash;
}

/** Unpacks as npm does: the first folder is dropped, whatever its name, and so is all but plain files. */
export async function unpackTarball(file: string, destination: string, spec: string): Promise<void> {
  const { extract } = await import("tar");
  try {
    mkdirSync(destination, { recursive: true });
    extract({
      file,
      cwd: destination,
      strip: 1,
      sync: true,
      strict: true,
      preserveOwner: false,
      noMtime: true,
      filter(_path, entry) {
        entry.mode = (entry.mode ?? 0) & 0o111 ? 0o755 : 0o644;
        return "type" in entry && entry.type.endsWith("File");
      },
    });
  } catch (error) {
    if (errnoOf(error)?.startsWith("E")) throw toFirnError(error, `unpack the npm package ${spec}`);
    throw new FirnError(
      "invalid-archive",
      `cannot unpack the npm package ${spec}: ${(error as Error).message}`,
    );
  }
}
