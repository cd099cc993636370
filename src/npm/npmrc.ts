// The user's settings for npm, from .npmrc and npm_config_ variables. npm reads them all itself, tokens included.
// Here are the keys that Firn overrides, and those that it needs to know too.
import { dirname } from "node:path";
import type { JsonObject } from "../system/text/json.ts";
import { parseJson } from "../system/text/parse-json.ts";

/** These win over the user's configuration, which is there for the way to the registry. */
export const overridingOptions = [
  "--ignore-scripts",
  "--no-audit",
  "--no-fund",
  "--no-update-notifier",
  "--no-color",
  "--no-json",
  "--no-dry-run",
  "--no-global",
  "--no-workspaces",
  "--location=user",
  "--loglevel=error",
  // By default npm waits for over a minute before it gives up on a registry that is down.
  "--fetch-retry-mintimeout=250",
  "--fetch-retry-maxtimeout=1000",
];

/** With any of these keys, only npm knows the way to the registry. */
const routeKeys = ["offline", "proxy", "https-proxy", "ca", "cert", "local-address"];

export interface Npmrc {
  readonly cacheFolder: string;
  readonly certificateFile?: string;
  readonly onlyNpmKnowsRoute: boolean;
  /** The URL of the registry that has a package, with no slash at its end. */
  registryOf(name: string): string;
}

/** Reads the output of `npm config list --json`, which leaves out the secret keys. */
export function parseNpmrc(printed: string): Npmrc {
  const keys = parseJson(printed, "npm's settings") as JsonObject;
  return {
    cacheFolder: String(keys.cache),
    certificateFile: typeof keys.cafile === "string" ? keys.cafile : undefined,
    onlyNpmKnowsRoute: routeKeys.some((key) => keys[key]),
    registryOf: (name) => String(keys[`${dirname(name)}:registry`] ?? keys.registry).replace(/\/$/, ""),
  };
}
