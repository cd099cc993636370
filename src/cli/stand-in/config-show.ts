// `nix config show`: every setting of Nix, in its shapes, with nothing masked and no comments.
import type { Context } from "../../system/context.ts";
import { aliases, declarations, settingNames, type Settings } from "../../system/settings/declarations.ts";
import { defaultSettings, effectiveSetting } from "../../system/settings/load.ts";
import {
  findNixOnly,
  nixOnlyAliases,
  nixOnlyDefaults,
  nixOnlyValues,
} from "../../system/settings/nix-only.ts";
import { printSetting } from "../../system/settings/value-types.ts";
import type { Json, JsonObject } from "../../system/text/json.ts";
import { defineCommand } from "../command.ts";
import show, { requireSetting } from "../commands/config/show.ts";

type Values = Readonly<Record<string, Json>>;

/** The lists that are sets to Nix, and so are sorted. */
const sets = ["experimental-features", "extra-platforms", "system-features", "trusted-substituters"];

export default defineCommand({
  summary: "Show the settings",
  args: { name: { optional: true, complete: "setting", description: "Print just this setting's value" } },
  json: "An object by setting name, each with value, defaultValue, description and aliases.",
  examples: show.examples,
  run({ args, context, output }) {
    const values = currentValues(context);
    const defaults = { ...nixOnlyDefaults, ...ownValues(defaultSettings) };
    const only = args.name && (findNixOnly(args.name) ?? requireSetting(args.name));
    const names = only ? [only] : Object.keys(values).sort();
    const describe = (name: string): JsonObject => ({
      value: inNixShape(name, values[name]!),
      defaultValue: inNixShape(name, defaults[name]!),
      description:
        name in declarations ? declarations[name as keyof Settings].description : "Only Nix acts on this.",
      aliases: [...aliases, ...Object.entries(nixOnlyAliases)].flatMap(([alias, meant]) =>
        meant === name ? alias : [],
      ),
      documentDefault: true,
      experimentalFeature: null,
    });
    output.result(Object.fromEntries(names.map((name) => [name, describe(name)])), () =>
      names.map((name) => (only ? "" : `${name} = `) + printSetting(values[name] ?? "")),
    );
  },
});

function ownValues(settings: Settings): Values {
  return Object.fromEntries(settingNames.map((name) => [name, effectiveSetting(settings, name)]));
}

function currentValues({ settings, assignments: { machine, user } }: Context): Values {
  const values: Record<string, Json> = { ...nixOnlyValues([...machine, ...user]), ...ownValues(settings) };
  const features = settings["experimental-features"];
  if (features.includes("flakes")) values["experimental-features"] = [...features, "fetch-tree"];
  for (const name of sets) values[name] = [...new Set(values[name] as string[])].sort();
  return values;
}

function inNixShape(name: string, value: Json): Json {
  const byKey = (entryOf: (key: string, rest: string | undefined, word: string) => [string, Json]): Json =>
    Object.fromEntries(
      (value as string[]).map((word) => entryOf(word.split("=")[0]!, /=(.*)/s.exec(word)?.[1], word)),
    );
  switch (name) {
    case "sandbox":
      return value === "relaxed" ? value : value === "true";
    case "build-dir":
      return value || null;
    case "access-tokens":
    case "impure-env":
      return byKey((key, rest = "") => [key, rest]);
    case "sandbox-paths":
      return byKey((key, source = key, word) => [
        key.replace(/\?$/, ""),
        { source: source.replace(/\?$/, ""), optional: word.endsWith("?") },
      ]);
    default:
      return value;
  }
}
