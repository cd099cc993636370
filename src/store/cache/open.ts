import { resolve } from "node:path";
import { parseCacheInfo } from "../../formats/narinfo.ts";
import { type Context, withSettings } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { ExactUrl } from "../../system/http/exact-url.ts";
import { showUrl } from "../../system/http/index.ts";
import { percentDecode } from "../../system/text/percent-encoding.ts";
import { storeDirectoryOf, type StoreUri } from "../uri.ts";
import { RememberedAnswers } from "./narinfo-cache.ts";
import type { CacheBackend } from "./backend.ts";
import { FileBackend } from "./file-backend.ts";
import { CacheFiles } from "./files.ts";
import { HttpBackend } from "./http-backend.ts";
import { readCacheParameters } from "./parameters.ts";
import { BinaryCacheStore, cacheInfoName } from "./store.ts";

const cacheInfoLife = 7 * 24 * 3600;

/** Opens a `file`, `http`, `https` or `s3` cache. One that does not exist yet is made at the first write. */
export async function openBinaryCache(uri: StoreUri, context: Context): Promise<BinaryCacheStore> {
  const directory = storeDirectoryOf(uri, context);
  const parameters = readCacheParameters(uri, context);
  const name = showUrl(`${uri.scheme}://${uri.location.replace(/(?<=.)\/+$/, "")}`);
  const backend = await backendFor(uri, withSettings(context, parameters.retrySettings));
  // Buckets of one name on two servers are two caches.
  const identity = [name, uri.parameters.get("endpoint"), directory.path].join(" ");
  const files = new CacheFiles(
    name,
    backend,
    backend.isRemote ? new RememberedAnswers(identity, context) : undefined,
  );
  try {
    const info = await files.read(cacheInfoName, parseCacheInfo, { longestLife: cacheInfoLife });
    if ((info?.storeDirectory ?? directory.path) === directory.path) {
      return new BinaryCacheStore(files, directory, info, parameters, context);
    }
    throw new FirnError(
      "invalid-store",
      `the cache '${name}' has paths for the store directory '${info?.storeDirectory}', not '${directory.path}'`,
    );
  } catch (error) {
    files.close();
    throw error;
  }
}

async function backendFor(uri: StoreUri, context: Context): Promise<CacheBackend> {
  if (uri.scheme === "s3") return new (await import("./s3-backend.ts")).S3Backend(uri, context);
  if (uri.scheme === "file" && uri.location !== "") {
    const folder = resolve(context.cwd, percentDecode(uri.location));
    return new FileBackend(folder, context.settings["sync-before-registering"]);
  }
  const address = `${uri.scheme}://${uri.location}`;
  const base = ExactUrl.resolve(address.replace(/\/*$/, "/"));
  if (uri.location === "" || !base) {
    throw new FirnError("invalid-store", `'${showUrl(address)}' is not the URL of a cache`);
  }
  const certificate = uri.parameters.get("tls-certificate");
  const identity = certificate ? { certificate, key: uri.parameters.get("tls-private-key") } : undefined;
  return new HttpBackend(base, context, identity);
}
