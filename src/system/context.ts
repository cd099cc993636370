import { type Directories, findDirectories } from "./settings/base-directories.ts";
import { Events, type FirnEvent } from "./events.ts";
import { type Assignment, type Assignments, loadSettings } from "./settings/load.ts";
import type { Settings } from "./settings/declarations.ts";
import type { Environment } from "./process/environment.ts";
import { workingFolder } from "./files/names.ts";

/** What an operation knows of its surroundings. Nothing below the command line reads a global. */
export interface Context {
  readonly settings: Settings;
  readonly assignments: Assignments;
  readonly directories: Directories;
  readonly env: Environment;
  /** Relative paths from the user resolve against this folder. It may be a stand-in: see `workingFolder`. */
  readonly cwd: string;
  readonly events: Events;
  readonly signal: AbortSignal;
  /** Asks a yes-or-no question. Absent where nobody can answer. */
  readonly confirm?: (question: string) => Promise<boolean>;
}

export interface ContextOptions {
  readonly env?: Environment;
  readonly cwd?: string;
  /** Settings that win over every file and variable. */
  readonly overrides?: readonly Assignment[];
  readonly onEvent?: (event: FirnEvent) => void;
  readonly signal?: AbortSignal;
}

/** Reads the user's directories and configuration. */
export function createContext(options: ContextOptions = {}): Context {
  const { env = process.env, cwd = workingFolder(), overrides = [] } = options;
  const events = new Events(options.onEvent);
  const directories = findDirectories(env, events);
  const { settings, assignments } = loadSettings({ env, directories, events }, overrides);
  return {
    settings,
    assignments,
    directories,
    env,
    cwd,
    events,
    signal: options.signal ?? new AbortController().signal,
  };
}

/** The same context with some settings changed. */
export function withSettings(context: Context, changes: Partial<Settings>): Context {
  return { ...context, settings: { ...context.settings, ...changes } };
}
