// The variables of a project: which it may set, and what a program in it gets.
import { join } from "node:path";
import { searchPaths } from "../profile/activation-shell-code.ts";
import type { Environment } from "../system/process/environment.ts";
import type { Project } from "./project.ts";

export type Variables = ReadonlyMap<string, string>;

/** A shell runs these as code, or stops working if they change. */
const ofTheShell =
  /^(_|IFS|OPTIND|(OLD)?PWD|SHLVL|MAILPATH|R?PS[0-4]|[RS]?PROMPT([2-4]|_COMMAND|_EOL_MARK)?|(BASH|ZSH|fish)_\w*)$/;
/** With other values, Firn would find neither the project's state nor its store, and could not undo them. */
const ofFirn = /^(HOME|XDG_(STATE|DATA)_HOME|_FIRN_\w*|__firn_\w*)$/;

/** Why firn.json may not set this variable, if it may not. */
export function refusalOfVariable(name: string): { reason: string; hint?: string } | undefined {
  if (!/^[A-Za-z_]\w*$/.test(name)) {
    return {
      reason: `'${name}' is not a variable's name`,
      hint: "use letters, digits and '_', and no digit first",
    };
  }
  if (searchPaths.some(({ variable }) => variable === name)) {
    return {
      reason: `a project cannot set ${name}, which Firn makes from its packages`,
      hint: "values are plain text, so they could not keep the old one either",
    };
  }
  if (ofTheShell.test(name)) return { reason: `a project cannot set ${name}, which belongs to the shell` };
  return ofFirn.test(name) ? { reason: `a project cannot set ${name}, which Firn depends on` } : undefined;
}

/** `inherited`, as it would be after a `cd` into the project. */
export function environmentIn(
  { profile }: Project,
  variables: Variables,
  inherited: Environment,
): Environment {
  const env = { ...(inherited._FIRN_PROFILE === profile ? inherited : withoutProject(inherited)) };
  for (const { variable, folder, unset } of searchPaths) {
    const entry = join(profile, folder);
    env[variable] = `${entry}:${withoutEntry(env[variable] || unset, entry)}`;
  }
  return { ...env, ...Object.fromEntries(variables) };
}

/** Undoes what the hook on cd has done, by the notes that it keeps in the environment. */
function withoutProject(inherited: Environment): Environment {
  const { _FIRN_PROFILE: profile, _FIRN_VARIABLES: names = "" } = inherited;
  const env: Record<string, string | undefined> = {
    ...inherited,
    _FIRN_PROFILE: undefined,
    _FIRN_VARIABLES: undefined,
  };
  for (const name of names.split(":").filter(Boolean)) {
    env[name] = env[`_FIRN_SAVED_${name}`];
    env[`_FIRN_SAVED_${name}`] = undefined;
  }
  for (const { variable, folder } of profile ? searchPaths : [])
    env[variable] &&= withoutEntry(env[variable], join(profile!, folder));
  return Object.fromEntries(Object.entries(env).filter(([, value]) => value !== undefined));
}

function withoutEntry(list: string, entry: string): string {
  return list
    .split(":")
    .filter((other) => other !== entry)
    .join(":");
}
