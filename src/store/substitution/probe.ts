// Tries a cache as a download would, for `firn doctor`.
import { hashText } from "../../formats/hash.ts";
import { type Context, withSettings } from "../../system/context.ts";
import { type ErrorRecord, toFirnError } from "../../system/errors.ts";
import { Events } from "../../system/events.ts";
import { findAuthorities, showAuthorities } from "../../system/http/connections/certificates.ts";
import { proxyFor, showProxy } from "../../system/http/connections/proxies.ts";
import type { Store } from "../store.ts";
import { parseStoreUri } from "../uri.ts";
import { Substituter } from "./substituter.ts";

export interface Probe {
  /** In words: the proxy and the certificates that were used. Absent where the cache is not on a web server. */
  readonly route?: string;
  readonly failure?: ErrorRecord;
}

export async function probeCache(address: string, destination: Store, given: Context): Promise<Probe> {
  const context = { ...withSettings(given, { refresh: true, "download-attempts": 1 }), events: new Events() };
  try {
    const route = await describeRoute(address, context);
    const source = await Substituter.open(address, destination, context);
    if (!(source instanceof Substituter)) return { route, failure: source?.error };
    // A server may give out its nix-cache-info, and still fail or refuse when it is asked for a path.
    const absent = destination.directory.outputPath("probe", "out", hashText("sha256", "probe"));
    let failure: ErrorRecord | undefined;
    await source.ask(
      (store) => store.queryPathInfo(absent),
      (error) => (failure = error),
    );
    await source.store.close();
    return { route, failure: failure ?? source.loss?.error };
  } catch (error) {
    context.signal.throwIfAborted();
    return { failure: toFirnError(error) };
  }
}

async function describeRoute(address: string, given: Context): Promise<string | undefined> {
  const uri = parseStoreUri(address, given.cwd);
  const web = /^https?$/.test(uri.scheme) && URL.canParse(address) ? new URL(address) : undefined;
  const { url, context } =
    uri.scheme === "s3"
      ? new (await import("../../system/http/s3/request.ts")).Bucket(uri, given)
      : { url: web, context: given };
  if (!url) return undefined;
  const proxy = proxyFor(url, context.env);
  const way = proxy ? `through ${showProxy(proxy)}` : "with no proxy";
  const isSecure = url.protocol === "https:" || proxy?.scheme === "https";
  return isSecure ? `${way}, trusting the certificates in ${showAuthorities(findAuthorities(context))}` : way;
}
