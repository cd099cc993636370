// Gathers the settings from their sources, later ones winning.
import { join } from "node:path";
import type { Environment } from "../process/environment.ts";
import type { Directories } from "./base-directories.ts";
import { FirnError } from "../errors.ts";
import type { Events } from "../events.ts";
import { didYouMean } from "../text/suggestions.ts";
import { type Assignment, parseConfig, readConfigFile } from "./config-file.ts";
import {
  aliases,
  type Declaration,
  declarations,
  type SettingName,
  settingNames,
  type Settings,
} from "./declarations.ts";
import { kindOfNixOnly } from "./nix-only.ts";
import { splitNixPath } from "./nix-path.ts";
import { boolean } from "./value-types.ts";

export type { Assignment };

interface SettingsContext {
  readonly env: Environment;
  readonly directories: Directories;
  readonly events: Events;
}

export interface LoadedSettings {
  readonly settings: Settings;
  /** Where each setting that is not at its default was given. */
  readonly origins: ReadonlyMap<SettingName, string>;
}

/** What was said about settings, in order. */
export interface Assignments {
  /** In the machine's nix.conf, which a daemon reads for itself. */
  readonly machine: readonly Assignment[];
  /** By the user. A flake's nixConfig adds to these. */
  readonly user: Assignment[];
}

export const defaultSettings = Object.fromEntries(
  settingNames.map((name) => [name, declarations[name].default]),
) as Settings;

export function loadSettings(
  context: SettingsContext,
  overrides: readonly Assignment[],
): LoadedSettings & { readonly assignments: Assignments } {
  const { env, directories, events } = context;
  const machine = [
    ...fromVariables(env, { NIX_REMOTE: "store" }),
    ...readConfigFile(machineConfigFile(directories)),
  ];
  const user = [
    ...userConfigFiles(context).flatMap(readConfigFile),
    ...readConfigFile(join(directories.config, "firn/firn.conf")),
    ...parseConfig(env.NIX_CONFIG ?? "", "NIX_CONFIG", "."),
    ...fromVariables(env, {
      SSL_CERT_FILE: "ssl-cert-file",
      NIX_SSL_CERT_FILE: "ssl-cert-file",
      NIX_ABORT_ON_WARN: "abort-on-warn",
    }),
    ...fromNixPath(env.NIX_PATH),
    ...overrides,
  ];
  const loaded = applyAssignments(defaultsIn(directories), [...machine, ...user], events);
  return { ...loaded, assignments: { machine, user } };
}

/** A setting's value. Use this for those whose default has to be detected. */
export function effectiveSetting<Name extends SettingName>(settings: Settings, name: Name): Settings[Name] {
  const declaration = declarations[name] as Declaration<Settings[Name]>;
  return declaration.detect && settings[name] === declaration.default ? declaration.detect() : settings[name];
}

function defaultsIn({ systemConfig }: Directories): Settings {
  return {
    ...defaultSettings,
    "netrc-file": join(systemConfig, "netrc"),
    builders: `@${join(systemConfig, "machines")}`,
  };
}

/** Applies assignments in order. An `extra-` name adds to a list. */
export function applyAssignments(
  base: Settings,
  assignments: readonly Assignment[],
  events: Events,
): LoadedSettings {
  const values: Record<SettingName, unknown> = { ...base };
  const origins = new Map<SettingName, string>();
  for (const assignment of assignments.map(modernise)) {
    const found = findSetting(assignment.name);
    if (!found) {
      if (!kindOfNixOnly(assignment.name)) {
        events.warn(
          `${assignment.origin}: unknown setting '${assignment.name}'`,
          didYouMean(assignment.name, settingNames),
        );
      }
      continue;
    }
    const { name, appends } = found;
    const value = parseValue(name, assignment);
    if (name === "experimental-features" && (value as string[]).includes("no-url-literals"))
      events.warn("the experimental feature 'no-url-literals' is gone", "set 'lint-url-literals = fatal'");
    values[name] = appends ? [effectiveSetting(values as Settings, name), value].flat() : value;
    origins.set(
      name,
      appends ? `${origins.get(name) ?? "default"}, ${assignment.origin}` : assignment.origin,
    );
  }
  return { settings: values as Settings, origins };
}

/** Nix still reads the switch that a lint has replaced. */
function modernise(assignment: Assignment): Assignment {
  if (assignment.name !== "warn-short-path-literals") return assignment;
  const value = boolean.parse(assignment.value) ? "warn" : "ignore";
  return { ...assignment, name: "lint-short-path-literals", value };
}

/** The setting that a name, an alias or an `extra-` name stands for. */
export function findSetting(given: string): { name: SettingName; appends: boolean } | undefined {
  const canonical = (name: string): SettingName | undefined =>
    Object.hasOwn(declarations, name) ? (name as SettingName) : aliases.get(name);
  const name = canonical(given);
  if (name) return { name, appends: false };
  const extended = canonical(given.replace(/^extra-/, ""));
  return extended && declarations[extended].type.kind === "list"
    ? { name: extended, appends: true }
    : undefined;
}

function parseValue(name: SettingName, { value, entries, origin }: Assignment): unknown {
  const { type } = declarations[name];
  const parsed = entries ?? type.parse(value);
  if (parsed !== undefined) return parsed;
  throw new FirnError("invalid-setting", `${origin}: '${value}' is not a value for the setting '${name}'`, {
    hint: `it takes ${type.expected}`,
  });
}

export function machineConfigFile({ systemConfig }: Directories): string {
  return join(systemConfig, "nix.conf");
}

/** The user's files that Nix reads too. The last wins. */
export function userConfigFiles({ env, directories }: Omit<SettingsContext, "events">): string[] {
  const lastWins = (list: string): string[] => list.split(":").filter(Boolean).reverse();
  if (env.NIX_USER_CONF_FILES !== undefined) return lastWins(env.NIX_USER_CONF_FILES);
  return [
    ...lastWins(env.XDG_CONFIG_DIRS ?? "/etc/xdg").map((folder) => join(folder, "nix/nix.conf")),
    join(env.NIX_CONFIG_HOME ?? join(directories.config, "nix"), "nix.conf"),
  ];
}

/** Even an empty NIX_PATH replaces the configured search path. */
function fromNixPath(value: string | undefined): Assignment[] {
  return value === undefined
    ? []
    : [{ name: "nix-path", value, entries: splitNixPath(value), origin: "NIX_PATH" }];
}

function fromVariables(env: Environment, names: Readonly<Record<string, SettingName>>): Assignment[] {
  return Object.entries(names).flatMap(([origin, name]) => {
    const value = env[origin];
    return value ? [{ name, value, origin }] : [];
  });
}
