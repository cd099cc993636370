import type { ErrorCode } from "../../system/error-codes.ts";
import type { FirnError } from "../../system/errors.ts";
import { interruptedStatus } from "./interrupt-deadline.ts";

const buildStatuses: Partial<Record<ErrorCode, number>> = {
  "build-failed": 100,
  "build-timeout": 101,
  "hash-mismatch": 102,
  "not-reproducible": 104,
};

/**
 * As in Nix, the statuses of several failed builds are combined bit by bit. Under its own names, Nix gives them
 * only from the classic commands, and not for a rejected output.
 */
export function exitStatusOf({ code, details }: FirnError, nixName?: string): number {
  if (code === "interrupted") return interruptedStatus;
  if (nixName === "nix" || (nixName && details?.rejected)) return 1;
  const failures = (details?.failures ?? [{ code }]) as readonly { code: ErrorCode }[];
  return failures.reduce((status, failure) => status | (buildStatuses[failure.code] ?? 0), 0) || 1;
}
