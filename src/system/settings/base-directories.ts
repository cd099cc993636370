import { statSync } from "node:fs";
import { userInfo } from "node:os";
import { isAbsolute, join } from "node:path";
import type { Environment } from "../process/environment.ts";
import type { Events } from "../events.ts";
import { requireUtf8 } from "../files/names.ts";

/** The user's base directories. Firn's own files are in a folder `firn` of each, Nix's in `nix`. */
export interface Directories {
  readonly home: string;
  readonly config: string;
  readonly cache: string;
  readonly data: string;
  readonly state: string;
  readonly temporary: string;
  /** The machine's configuration, normally /etc/nix. */
  readonly systemConfig: string;
}

export function findDirectories(env: Environment, events: Events): Directories {
  const home = findHome(env, events);
  // The XDG specification says to ignore relative values.
  const base = (value: string | undefined, fallback: string): string =>
    value && isAbsolute(value) ? value : fallback;
  const directories = {
    home,
    config: base(env.XDG_CONFIG_HOME, join(home, ".config")),
    cache: base(env.XDG_CACHE_HOME, join(home, ".cache")),
    data: base(env.XDG_DATA_HOME, join(home, ".local/share")),
    state: base(env.XDG_STATE_HOME, join(home, ".local/state")),
    temporary: base(env.TMPDIR, "/tmp"),
    systemConfig: env.NIX_CONF_DIR || "/etc/nix",
  };
  // Or else the user's settings and profiles would seem not to exist.
  for (const name of ["home", "config", "data", "state"] as const) requireUtf8(directories[name]);
  return directories;
}

/** Under `sudo`, HOME may be another user's, and files written there would lock that user out. */
function findHome({ HOME: given }: Environment, events: Events): string {
  if (given && !belongsToAnother(given)) return given;
  const own = homeOfAccount();
  if (own === undefined) return given || "/";
  if (given && given !== own)
    events.warn(`HOME ('${given}') belongs to another user; using '${own}' instead`);
  return own;
}

function belongsToAnother(path: string): boolean {
  try {
    return statSync(path).uid !== process.geteuid?.();
  } catch {
    return false;
  }
}

function homeOfAccount(): string | undefined {
  try {
    return userInfo().homedir;
  } catch {
    // Containers often run as a user that /etc/passwd does not list.
    return undefined;
  }
}
