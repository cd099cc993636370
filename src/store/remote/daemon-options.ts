// Tells a daemon on this machine the settings that the user has chosen. It has read the machine's nix.conf itself.
import type { Context } from "../../system/context.ts";
import { splitWords } from "../../system/files/text-file.ts";
import { findSetting } from "../../system/settings/load.ts";
import { findNixOnly, nixOnlyValues, nixStoreDefaults } from "../../system/settings/nix-only.ts";
import { printSetting } from "../../system/settings/value-types.ts";
import type { DaemonConnection } from "./daemon-connection.ts";

/** Firn's settings that a daemon acts on. It ignores most of them from a user whom it does not trust. */
const forwarded = splitWords(`
  always-allow-substitutes auto-optimise-store build-dir builders builders-use-substitutes connect-timeout
  download-attempts extra-platforms filter-syscalls fsync-metadata gc-reserved-space hashed-mirrors
  http-connections http2 impure-env keep-build-log keep-derivations keep-outputs log-lines max-build-log-size
  max-free max-substitution-jobs min-free min-free-check-interval narinfo-cache-negative-ttl
  narinfo-cache-positive-ttl netrc-file post-build-hook require-sigs sandbox sandbox-build-dir
  sandbox-dev-shm-size sandbox-fallback sandbox-paths secret-key-files ssl-cert-file stalled-download-timeout
  substituters sync-before-registering system system-features timeout trusted-public-keys use-sqlite-wal`);

const verbosity = { notices: 3, everything: 7 };

export async function sendOptions(connection: DaemonConnection, context: Context): Promise<void> {
  const { settings } = context;
  const chosen = chosenSettings(context);
  const request = connection.request("setOptions");
  request.boolean(settings["keep-failed"]).boolean(settings["keep-going"]).boolean(settings.fallback);
  request.number(verbosity.notices).number(settings["max-jobs"]).number(settings["max-silent-time"]);
  // Three of these four are obsolete. The second has a failed build's message end with its last log lines.
  request.boolean(true).number(verbosity.everything).number(0).number(0);
  request
    .number(settings.cores)
    .boolean(settings.substitute && !settings.offline)
    .number(chosen.size);
  for (const [name, value] of chosen) request.string(name).string(value);
  await connection.call(request);
}

function chosenSettings({ settings, assignments: { machine, user } }: Context): Map<string, string> {
  const chosen = new Map<string, string>();
  const nixOnly = nixOnlyValues([...machine, ...user]);
  // The certificates that a variable names are this process's, not the daemon's.
  for (const { name: given } of user.filter(({ origin }) => !origin.endsWith("SSL_CERT_FILE"))) {
    const [own, foreign] = [findSetting(given)?.name, findNixOnly(given)];
    if (own && forwarded.includes(own)) chosen.set(own, printSetting(settings[own]));
    else if (foreign && foreign in nixStoreDefaults) chosen.set(foreign, printSetting(nixOnly[foreign]));
  }
  // The daemon's default names its /bin/sh, which an addition must not take away.
  const paths = [...machine, ...user]
    .map(({ name }) => findSetting(name))
    .filter((found) => found?.name === "sandbox-paths");
  if (paths.every((found) => found?.appends) && chosen.delete("sandbox-paths"))
    chosen.set("extra-sandbox-paths", printSetting(settings["sandbox-paths"]));
  if (settings.refresh) chosen.set("narinfo-cache-negative-ttl", "0").set("narinfo-cache-positive-ttl", "0");
  return chosen;
}
