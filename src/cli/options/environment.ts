// The flags that shape the environment of a program that Firn starts.
import type { Environment } from "../../system/process/environment.ts";
import { FirnError } from "../../system/errors.ts";
import { defineFlags, type FlagValues } from "../command.ts";

export const environmentFlags = defineFlags({
  "ignore-env": {
    short: "i",
    aliases: ["ignore-environment"],
    description: "Start from an empty environment",
  },
  "keep-env-var": {
    short: "k",
    aliases: ["keep"],
    value: "name",
    repeatable: true,
    description: "Keep this variable despite --ignore-env",
  },
  "unset-env-var": {
    short: "u",
    aliases: ["unset"],
    value: "name",
    repeatable: true,
    description: "Remove this variable",
  },
  "set-env-var": { short: "s", values: ["name", "value"], description: "Set this variable" },
});

export function environmentOf(flags: FlagValues<typeof environmentFlags>, env: Environment): Environment {
  const { "ignore-env": ignore, "keep-env-var": kept, "unset-env-var": unset, "set-env-var": set } = flags;
  if (ignore && unset.length > 0)
    throw new FirnError("usage", "--unset-env-var does not make sense with --ignore-env");
  if (!ignore && kept.length > 0)
    throw new FirnError("usage", "--keep-env-var does not make sense without --ignore-env");
  const names = [...new Set(unset), ...set.map(([name]) => name)];
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice !== undefined)
    throw new FirnError("usage", `the variable '${twice}' is set or unset more than once`);

  const inherited = Object.entries(env).filter(([name]) =>
    ignore ? kept.includes(name) : !unset.includes(name),
  );
  return Object.fromEntries([...inherited, ...set]);
}
