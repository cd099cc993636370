// Downloads tarballs without npm, which takes as long over them as over resolving. Their hashes are known, so
// nothing needs trusting; and whatever this cannot get, as from a registry that wants a token, npm then gets.
import { mkdirSync, renameSync, rmSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { basename, dirname } from "node:path";
import { type Hash, Hasher, sameHash } from "../../formats/hash.ts";
import { mapConcurrently } from "../../system/concurrency.ts";
import { type Context, withSettings } from "../../system/context.ts";
import { FirnError, isFailure, toFirnError } from "../../system/errors.ts";
import { uniqueSuffix } from "../../system/files/atomic-files.ts";
import { request } from "../../system/http/index.ts";
import type { Npmrc } from "../npmrc.ts";

export interface Tarball {
  readonly name: string;
  readonly version: string;
  readonly hash: Hash;
}

const downloadsAtOnce = 12;

/** `wanted` has each tarball by the file that it goes to. Gives the files written. */
export async function downloadWithoutNpm(
  wanted: ReadonlyMap<string, Tarball>,
  npmrc: Npmrc,
  context: Context,
): Promise<Set<string>> {
  const written = new Set<string>();
  if (context.settings.offline || npmrc.onlyNpmKnowsRoute) return written;
  const once = withSettings(context, {
    "download-attempts": 1,
    ...(npmrc.certificateFile !== undefined && { "ssl-cert-file": npmrc.certificateFile }),
  });
  try {
    await mapConcurrently(wanted, downloadsAtOnce, async ([file, tarball]) => {
      await save(addressOf(tarball, npmrc), tarball.hash, file, once);
      written.add(file);
    });
  } catch (thrown) {
    context.signal.throwIfAborted();
    const error = toFirnError(thrown);
    if (!isFailure(error)) throw error;
    context.events.debug(`leaving the downloads to npm: ${error.message}`);
  }
  return written;
}

function addressOf({ name, version }: Tarball, npmrc: Npmrc): string {
  return `${npmrc.registryOf(name)}/${name}/-/${basename(name)}-${version}.tgz`;
}

async function save(address: string, hash: Hash, file: string, context: Context): Promise<void> {
  mkdirSync(dirname(file), { recursive: true });
  const temporary = `${file}.${uniqueSuffix()}`;
  const hasher = new Hasher(hash.algorithm);
  async function* hashed(): AsyncGenerator<Uint8Array> {
    for await (const chunk of (await request(address, context)).body) {
      hasher.update(chunk);
      yield chunk;
    }
  }
  try {
    await writeFile(temporary, hashed());
    if (!sameHash(hasher.digest(), hash))
      throw new FirnError("hash-mismatch", `'${basename(address)}' has another hash`);
    renameSync(temporary, file);
  } finally {
    rmSync(temporary, { force: true });
  }
}
