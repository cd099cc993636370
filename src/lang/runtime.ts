// What builtins and compiled code may use of their interpreter.
import type { CallStack } from "./call-stack.ts";
import type { Host } from "./host.ts";
import type { SourceTable } from "./sources.ts";
import type { Attrs } from "./values/attrs.ts";
import type { Lazy, Value } from "./values/values.ts";

export type LintLevel = "ignore" | "warn" | "fatal";

/** The settings that change what the language does. */
export interface LanguageSettings {
  readonly storeDirectory: string;
  readonly maxCallDepth: number;
  /** The language looks for "pipe-operators" and "parse-toml-timestamps". */
  readonly experimentalFeatures: readonly string[];
  readonly traceVerbose: boolean;
  readonly abortOnWarn: boolean;
  readonly lintUrlLiterals: LintLevel;
  readonly lintShortPathLiterals: LintLevel;
  readonly lintAbsolutePathLiterals: LintLevel;
}

export const defaultLanguageSettings: LanguageSettings = {
  storeDirectory: "/nix/store",
  maxCallDepth: 10_000,
  experimentalFeatures: [],
  traceVerbose: false,
  abortOnWarn: false,
  lintUrlLiterals: "ignore",
  lintShortPathLiterals: "ignore",
  lintAbsolutePathLiterals: "ignore",
};

/** The part of a runtime that parsing, and explaining an error, need. */
export interface ParseRuntime {
  readonly host: Pick<Host, "homeDirectory" | "display" | "log">;
  readonly settings: LanguageSettings;
  readonly sources: SourceTable;
}

export interface Runtime extends ParseRuntime {
  readonly host: Host;
  readonly stack: CallStack;
  /** The variables that every expression sees. */
  readonly globals: ReadonlyMap<string, Lazy>;
  /** What `readFile` gave last, so that an error in parsing that text can name its file. */
  lastRead?: { readonly path: string; readonly contents: string };
  /** The value of a file, or of a directory's `default.nix`. It is evaluated once, unless given a scope. */
  importFile(path: string, scope?: Attrs): Value;
}
