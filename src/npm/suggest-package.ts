// A bare name never becomes an npm package by itself, as anyone can publish a look-alike there. Firn only points to it.
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { isFailure } from "../system/errors.ts";
import { isJsonObject } from "../system/text/json.ts";
import { RequestCache } from "./remembered-paths.ts";
import { isPackageName } from "./tree/locked-tree.ts";

/** A hint is not worth a wait. */
const quickFailureFlags = ["--fetch-retries=0", "--fetch-timeout=4000"];

/** Points to `npm:SPEC` if the registry has a program of that name. Every nixpkgs name comes here, so answers are kept. */
export async function npmHint(
  name: string,
  spec: string,
  store: Store,
  context: Context,
): Promise<string | undefined> {
  if (!isPackageName(name)) return undefined;
  const { offline, refresh, "tarball-ttl": lifetime } = context.settings;
  const cache = new RequestCache(store, context);
  const cached = cache.read({ hasProgram: name });
  const known = isJsonObject(cached) ? cached : {};
  let found = known.found === true;
  if (!offline && (refresh || !(Date.now() - Number(known.time) < lifetime * 1000))) {
    found = await hasProgram(name, context);
    cache.write({ hasProgram: name }, { found, time: Date.now() });
  }
  return found ? `npm has a program of that name; for that one, write 'npm:${spec}'` : undefined;
}

async function hasProgram(name: string, context: Context): Promise<boolean> {
  const { viewPackage } = await import("./query-registry.ts");
  try {
    return (await viewPackage(name, ["bin"], context, quickFailureFlags)).some(({ bin }) => bin);
  } catch (error) {
    if (isFailure(error)) return false;
    throw error;
  }
}
