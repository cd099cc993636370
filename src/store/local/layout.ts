// Where a local store keeps what. The layout is Nix's.
import { join, resolve } from "node:path";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import type { Context } from "../../system/context.ts";
import { percentDecode } from "../../system/text/percent-encoding.ts";
import { storeDirectoryOf, type StoreUri } from "../uri.ts";

export interface Layout {
  readonly directory: StoreDirectory;
  /** Where the objects are. */
  readonly objects: string;
  /** One hard link to each distinct file of an optimised store, named by its hash. */
  readonly links: string;
  readonly state: string;
  readonly database: string;
  readonly temporaryRoots: string;
  readonly extraRoots: string;
  readonly collectorLock: string;
  readonly collectorSocket: string;
  /** A file that is deleted to give the collector room on a full disk. */
  readonly reserve: string;
  readonly logs: string;
}

export function layoutOf(uri: StoreUri, context: Pick<Context, "env" | "cwd">): Layout {
  const { env, cwd } = context;
  const directory = storeDirectoryOf(uri, context);
  const root = uri.parameters.get("root") || percentDecode(uri.location);
  const place = (parameter: string, usual: string, fromEnvironment?: string): string =>
    resolve(cwd, uri.parameters.get(parameter) || (root ? join(root, usual) : fromEnvironment || usual));

  const objects = place("real", "/nix/store", directory.path);
  const state = place("state", "/nix/var/nix", env.NIX_STATE_DIR);
  return {
    directory,
    objects,
    links: join(objects, ".links"),
    state,
    database: join(state, "db"),
    temporaryRoots: join(state, "temproots"),
    extraRoots: join(state, "gcroots/firn"),
    collectorLock: join(state, "gc.lock"),
    collectorSocket: join(state, "gc-socket/socket"),
    reserve: join(state, "db/reserved"),
    // A store that was moved out of /nix may have no right to write logs there.
    logs: place("log", "/nix/var/log/nix", env.NIX_LOG_DIR || join(state, "../log/nix")),
  };
}
