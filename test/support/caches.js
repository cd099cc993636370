// Store objects, and binary caches that hold them.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { hashBytes } from "../../src/formats/hash.ts";
import { narOfFile } from "../../src/formats/nar/write.ts";
import { generateKeyPair } from "../../src/formats/signature.ts";
import { StoreDirectory } from "../../src/formats/store-directory.ts";
import { openStore } from "../../src/store/open.ts";
import { collectBytes } from "../../src/system/text/bytes.ts";
import { serve } from "./http-server.js";

export const keys = generateKeyPair("test-1");
const directory = new StoreDirectory();

/** An object of /nix/store that is not content-addressed. By default it is a file that names its references. */
export function objectOf(name, references = [], nar = undefined) {
  const paths = references.map(({ info }) => info.path).sort();
  nar ??= narOfFile(Buffer.from(`${name} uses ${paths.join(" ")}\n`));
  const path = directory.outputPath(name, "out", hashBytes("sha256", name));
  const info = {
    path,
    narHash: hashBytes("sha256", nar),
    narSize: nar.length,
    references: paths,
    signatures: [],
  };
  return { path, full: directory.print(path), info, nar: () => [nar] };
}

/** Opens a store until the end of the test. */
export async function openForTest(uri, context) {
  const store = await openStore(uri, context);
  onTestFinished(() => store.close());
  return store;
}

/** Writes objects, signed with `keys`, to a cache in the scratch folder, and returns the cache's folder. */
export async function fillCache(scratch, name, objects, parameters = "compression=zstd") {
  const key = scratch.write("secret.key", keys.secretKey);
  const cache = await openStore(
    `file://${scratch.path(name)}?secret-key=${key}&${parameters}`,
    scratch.context(),
  );
  await cache.add(objects).finally(() => cache.close());
  return scratch.path(name);
}

/** Serves a folder, PUT included. `intercept` answers a request itself if it returns something truthy. */
export function serveFolder(folder, intercept = () => false) {
  return serve(async (request, response) => {
    if (intercept(request, response)) return;
    const file = join(folder, decodeURIComponent(request.url));
    if (request.method === "PUT") {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, await collectBytes(request));
      response.writeHead(201).end();
    } else if (existsSync(file)) {
      response.end(readFileSync(file));
    } else {
      response.writeHead(404).end();
    }
  });
}
