import type { ErrorRecord } from "../../../system/errors.ts";

/** An error with Nix's first two lines, where tools such as nix-output-monitor read those to learn which build failed. */
export function inNixWording(error: ErrorRecord): ErrorRecord {
  const [, drvPath, status] =
    /(?:[Cc]annot build|builder for) '([^']+)'.*?failed with exit code (\d+)/s.exec(error.message) ?? [];
  if (error.code !== "build-failed" || status === undefined) return error;
  return {
    ...error,
    message: `Cannot build '${drvPath}'.\n       Reason: builder failed with exit code ${status}.`,
  };
}

/** The errors that end a run of Nix: the cause, and then what was asked for, if that only depended on it. */
export function lastErrorsOfNix(error: ErrorRecord): ErrorRecord[] {
  const neededFor = error.details?.neededFor;
  const message = `Cannot build '${String(neededFor)}'.\n       Reason: 1 dependency failed.`;
  return [inNixWording(error), ...(neededFor ? [{ code: error.code, message }] : [])];
}
