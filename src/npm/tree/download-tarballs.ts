// Gets tarballs into npm's cache, where they are named by their hash, and checks them.
import { createReadStream, existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { type Hash, hashStream, parseHash, printHash, sameHash, zeroHash } from "../../formats/hash.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { splitLines, splitWords } from "../../system/files/text-file.ts";
import type { NpmClient } from "../run-npm.ts";
import { downloadWithoutNpm, type Tarball } from "./download-without-npm.ts";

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
  context: Context,
): Promise<string[]> {
  const npmrc = await npm.npmrc();
  const cached = ({ hash: { algorithm, hex } }: Tarball): string =>
    join(npmrc.cacheFolder, "_cacache/content-v2", algorithm, hex.slice(0, 2), hex.slice(2, 4), hex.slice(4));
  const missing = (): Map<string, Tarball> =>
    new Map(
      tarballs.map((tarball) => [cached(tarball), tarball] as const).filter(([file]) => !existsSync(file)),
    );

  // Each way is slower than the one before, and copes with more: `npm pack` downloads one by one.
  const checked = await downloadWithoutNpm(missing(), npmrc, context);
  const specs = [...missing().values()].map(specOf);
  if (specs.length > 0) await npm.run(["cache", "add"], specs, `download ${subject}`);

  const files: string[] = [];
  for (const tarball of tarballs) {
    const file = cached(tarball);
    const intact =
      checked.has(file) || (existsSync(file) && sameHash(await hashFile(file, tarball.hash), tarball.hash));
    files.push(intact ? file : await pack(npm, tarball, join(npm.folder, `tarball-${files.length}`)));
  }
  return files;
}

function specOf({ name, version }: Tarball): string {
  return `${name}@${version}`;
}

async function pack(npm: NpmClient, tarball: Tarball, folder: string): Promise<string> {
  const [spec, { hash }] = [specOf(tarball), tarball];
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
