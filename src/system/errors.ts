import type { ErrorCode } from "./error-codes.ts";
import type { JsonObject } from "./text/json.ts";

/** A place in a source file. Lines and columns count from 1. */
export interface SourcePosition {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** The text of that line, for an excerpt. */
  readonly text?: string;
}

/** One step of the way to an error, innermost first. */
export interface TraceFrame {
  readonly message: string;
  readonly position?: SourcePosition;
  /** Shown even without `--show-trace`. */
  readonly important?: boolean;
}

export interface ErrorParts {
  /** The next step for the user. */
  readonly hint?: string;
  readonly position?: SourcePosition;
  readonly trace?: readonly TraceFrame[];
  /** The last lines of a build's or a program's output. */
  readonly log?: readonly string[];
  /** Facts for scripts; they become fields of the JSON error. */
  readonly details?: JsonObject;
  /** For a fault in Firn itself, the JavaScript stack at the place where it arose. */
  readonly faultStack?: string;
}

/** An error as plain data, which can cross threads. */
export interface ErrorRecord extends ErrorParts {
  readonly code: ErrorCode;
  readonly message: string;
}

/** A failure that Firn can explain. The message names the thing and the cause, in lower case. */
export class FirnError extends Error implements ErrorRecord {
  override readonly name: string = "FirnError";
  readonly code: ErrorCode;
  readonly hint?: string;
  readonly position?: SourcePosition;
  readonly trace?: readonly TraceFrame[];
  readonly log?: readonly string[];
  readonly details?: JsonObject;
  readonly faultStack?: string;

  constructor(code: ErrorCode, message: string, parts: ErrorParts & { readonly cause?: unknown } = {}) {
    super(message, parts.cause === undefined ? undefined : { cause: parts.cause });
    this.code = code;
    this.hint = parts.hint;
    this.position = parts.position;
    this.trace = parts.trace;
    this.log = parts.log;
    this.details = parts.details;
    if (code === "internal")
      this.faultStack = parts.faultStack ?? (parts.cause instanceof Error ? parts.cause : this).stack;
  }

  static fromRecord(record: ErrorRecord): FirnError {
    return new FirnError(record.code, record.message, record);
  }

  toRecord(): ErrorRecord {
    const { code, message, hint, position, trace, log, details, faultStack } = this;
    return { code, message, hint, position, trace, log, details, ...(faultStack && { faultStack }) };
  }
}

/** Whether `error` is a FirnError with one of the codes. */
export function hasCode(error: unknown, ...codes: readonly ErrorCode[]): error is FirnError {
  return error instanceof FirnError && codes.includes(error.code);
}

/** Whether `error` is the work's own failure, which may be retold or worked around, unlike an interrupt or a fault. */
export function isFailure(error: unknown): error is FirnError {
  return error instanceof FirnError && error.code !== "interrupted";
}

/** The `code` of an error from Node or a library, such as `ENOENT`. */
export function errnoOf(error: unknown): string | undefined {
  if (error instanceof FirnError || !(error instanceof Error) || !("code" in error)) return undefined;
  return typeof error.code === "string" ? error.code : undefined;
}

const freeSpace = "free some space, for example with 'firn store gc'";
const checkRights = "check its owner and permissions";

const systemErrors: Readonly<Record<string, readonly [ErrorCode, reason: string, hint?: string]>> = {
  ENOENT: ["file-not-found", "no such file or folder", "check the spelling of the path"],
  ENOTDIR: ["file-not-found", "a part of the path is not a folder"],
  EISDIR: ["io", "it is a folder"],
  EEXIST: ["file-exists", "it already exists"],
  EACCES: ["permission-denied", "permission denied", checkRights],
  EPERM: ["permission-denied", "operation not permitted", checkRights],
  EROFS: ["permission-denied", "the file system is read-only"],
  ELOOP: ["io", "too many levels of symbolic links"],
  ENOSPC: ["disk-full", "the disk is full", freeSpace],
  EDQUOT: ["disk-full", "the disk quota is used up", freeSpace],
  SQLITE_FULL: ["disk-full", "the disk is full", freeSpace],
  EMFILE: ["io", "too many files are open", "raise the limit with 'ulimit -n'"],
};

/** Explains anything thrown. `action` says what was tried, as in "read '/etc/x'". */
export function toFirnError(error: unknown, action?: string): FirnError {
  if (error instanceof FirnError) return error;
  if (error instanceof Error && (error.name === "AbortError" || error.name === "TimeoutError")) {
    return new FirnError("interrupted", "interrupted", { cause: error });
  }
  const message = error instanceof Error ? error.message : String(error);
  const known = systemErrors[errnoOf(error) ?? ""];
  const { syscall, path, dest } = Object(error) as { syscall?: string; path?: string; dest?: string };
  if (!known && !syscall) {
    const hint = "this is a fault in Firn; please report it, with the output of --debug";
    return new FirnError("internal", action ? `cannot ${action}: ${message}` : message, {
      hint,
      cause: error,
    });
  }
  const [code, reason, hint] = known ?? ["io", message.replace(/^\w+: ([^,]*),.*/s, "$1")];
  const file = dest ?? path;
  const attempt = action ?? (file === undefined ? (syscall ?? "write") : `use '${file}'`);
  return new FirnError(code, `cannot ${attempt}: ${reason}`, { hint, cause: error });
}

/** Ends a `switch` that must cover every case. */
export function unreachable(value: never): never {
  throw new FirnError("internal", `unexpected case ${JSON.stringify(value)}`);
}
