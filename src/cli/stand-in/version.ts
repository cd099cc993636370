import { storeDirectoryOf, parseStoreUri } from "../../store/uri.ts";
import type { Context } from "../../system/context.ts";
import { effectiveSetting, machineConfigFile, userConfigFiles } from "../../system/settings/load.ts";
import { firnVersion } from "../../system/installation.ts";

/** What `nix --version --verbose` prints below the version. */
export function installationLines(context: Context): string[] {
  const { settings, directories, env, cwd } = context;
  return [
    `System type: ${settings.system}`,
    `Additional system types: ${effectiveSetting(settings, "extra-platforms").join(", ")}`,
    "Features: signed-caches",
    `System configuration file: ${machineConfigFile(directories)}`,
    `User configuration files: ${userConfigFiles(context).reverse().join(":")}`,
    `Store directory: ${storeDirectoryOf(parseStoreUri(settings.store, cwd), context).path}`,
    `State directory: ${env.NIX_STATE_DIR ?? "/nix/var/nix"}`,
    `Implementation: Firn ${firnVersion()}`,
  ];
}
