// All that an evaluation sees of the world.
import type { Context } from "./values/context.ts";
import type { Value } from "./values/values.ts";

export type FileType = "regular" | "directory" | "symlink" | "unknown";

export interface SearchPathEntry {
  prefix: string;
  path: string;
}

/**
 * Strings are byte strings, and paths are absolute and canonical. Symlinks among a path's parents are
 * always followed. A method fails by throwing a `FirnError` or an `EvalError`.
 */
export interface Host {
  /** Follows a final symlink. */
  readFile(path: string): string;
  /** The hash of a file's contents in base 16, without holding the file in memory. */
  hashFile(path: string, algorithm: "md5" | "sha1" | "sha256" | "sha512"): string;
  /** Follows a final symlink. */
  readDirectory(path: string): ReadonlyMap<string, FileType>;
  /** Does not follow a final symlink, and fails if nothing is there. */
  fileType(path: string): FileType;
  readLink(path: string): string;
  /** False for a forbidden path too. A final symlink is followed only if a directory is asked for. */
  exists(path: string, mustBeDirectory: boolean): boolean;
  /** Resolves `<name>`. If no entry has it, throws an `EvalError` of kind "throw", as `tryEval` expects. */
  findFile(searchPath: readonly SearchPathEntry[], name: string): string;
  /** Empty if it is unset or the evaluation is pure. */
  getEnv(name: string): string;
  /** For `~/…`. Fails if the evaluation is pure. */
  homeDirectory(): string;

  /**
   * What Nix code sees of a path, or of its last component alone. A tree may be mounted under a placeholder
   * name, so that it is hashed only if this is called.
   */
  pathToString(path: string): string;
  /** The reverse, for a path made from a string. A placeholder that is already in it stays. */
  pathFromString(path: string): string;
  /** Any text with each placeholder in it replaced by what the user knows the tree as, for messages. */
  display(text: string): string;

  /** Adds what is at a path to the store, for `"${path}"`, and returns the store path. */
  copyToStore(path: string): string;
  /** Builds what a non-empty context needs, before a read. Returns `text` with outputs filled in. */
  realise(text: string, context: Context): string;
  /** The context of a file's contents: the references of its store object that occur in them. */
  contextOfFile(path: string, contents: string): Context;
  /** The value of `import path`, if the path is a valid derivation in the store. */
  importDerivation(path: string): Value | undefined;
  /** Makes a store path valid, for `builtins.appendContext`. */
  ensurePath(storePath: string): void;

  /** "trace" and "warn" come from the builtins of those names, and "warning" from the evaluator. */
  log(kind: "trace" | "warn" | "warning", message: string): void;
}
