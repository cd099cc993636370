import { FirnError } from "../../../system/errors.ts";
import type { JsonObject } from "../../../system/text/json.ts";
import {
  aliases,
  declarations,
  type SettingName,
  settingNames,
} from "../../../system/settings/declarations.ts";
import {
  defaultSettings,
  effectiveSetting,
  findSetting,
  loadSettings,
} from "../../../system/settings/load.ts";
import { printSetting } from "../../../system/settings/value-types.ts";
import { didYouMean } from "../../../system/text/suggestions.ts";
import { defineCommand } from "../../command.ts";

export default defineCommand({
  summary: "Show the settings, and where each came from",
  description:
    "The output is itself a configuration file. A setting that is not at its default has a comment that names the file and line, the variable or the command line. Access tokens are masked.",
  args: { name: { optional: true, complete: "setting", description: "Print just this setting's value" } },
  json: "An object by setting name, each with value, defaultValue, origin, description and aliases.",
  examples: [
    { description: "See every setting", command: "firn config show" },
    { description: "See which caches are used", command: "firn config show substituters" },
  ],
  run({ args, context, overrides, output }) {
    const loaded = loadSettings(context, overrides);
    const tokens = loaded.settings["access-tokens"].map((token) => token.replace(/=.*/s, "=***"));
    const settings = { ...loaded.settings, "access-tokens": tokens };
    const names = args.name === undefined ? settingNames.toSorted() : [requireSetting(args.name)];

    const describe = (name: SettingName): JsonObject => ({
      value: effectiveSetting(settings, name),
      defaultValue: effectiveSetting(defaultSettings, name),
      origin: loaded.origins.get(name) ?? "default",
      description: declarations[name].description,
      aliases: [...aliases.keys()].filter((alias) => aliases.get(alias) === name),
    });
    const line = (name: SettingName): string => {
      if (args.name !== undefined) return printSetting(effectiveSetting(settings, name));
      const origin = loaded.origins.get(name);
      return `${origin ? `${output.style.dim(`# from ${origin}`)}\n` : ""}${name} = ${printSetting(effectiveSetting(settings, name))}`;
    };
    output.result(Object.fromEntries(names.map((name) => [name, describe(name)])), () => names.map(line));
  },
});

export function requireSetting(given: string): SettingName {
  const found = findSetting(given);
  if (found) return found.name;
  throw new FirnError("invalid-setting", `there is no setting '${given}'`, {
    hint: didYouMean(given, settingNames) ?? "'firn config show' lists the settings",
  });
}
