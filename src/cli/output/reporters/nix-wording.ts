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
