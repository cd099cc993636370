import type { Context } from "../../system/context.ts";
import type { SettingName } from "../../system/settings/declarations.ts";
import { machineSettings } from "../../system/settings/load.ts";
import { printSetting } from "../../system/settings/types.ts";
import type { DaemonConnection } from "./daemon-connection.ts";

/** The settings that a daemon acts on. It ignores most of them from a user whom it does not trust. */
const forwarded = [
  "always-allow-substitutes",
  "builders",
  "builders-use-substitutes",
  "connect-timeout",
  "keep-derivations",
  "keep-outputs",
  "log-lines",
  "max-build-log-size",
  "narinfo-cache-negative-ttl",
  "narinfo-cache-positive-ttl",
  "post-build-hook",
  "require-sigs",
  "sandbox",
  "sandbox-fallback",
  "sandbox-paths",
  "secret-key-files",
  "substituters",
  "system-features",
  "timeout",
  "trusted-public-keys",
] as const satisfies readonly SettingName[];

const verbosity = { notices: 3, everything: 7 };

/** Tells a daemon on this machine how the user's settings differ from the machine's, which it has read itself. */
export async function sendOptions(connection: DaemonConnection, context: Context): Promise<void> {
  const expiry = context.settings.refresh
    ? { "narinfo-cache-negative-ttl": 0, "narinfo-cache-positive-ttl": 0 }
    : {};
  const settings = { ...context.settings, ...expiry };
  const machine = machineSettings(context.directories);
  const changed = forwarded.filter((name) => printSetting(settings[name]) !== printSetting(machine[name]));

  const request = connection.request("setOptions");
  request.boolean(settings["keep-failed"]).boolean(settings["keep-going"]).boolean(settings.fallback);
  request.number(verbosity.notices).number(settings["max-jobs"]).number(settings["max-silent-time"]);
  // Three of these four are obsolete. The second has a failed build's message end with its last log lines.
  request.boolean(true).number(verbosity.everything).number(0).number(0);
  request
    .number(settings.cores)
    .boolean(settings.substitute && !settings.offline)
    .number(changed.length);
  for (const name of changed) request.string(name).string(printSetting(settings[name]));
  await connection.call(request);
}
