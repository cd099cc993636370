import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import type { ErrorCode } from "../system/error-codes.ts";
import { type ErrorParts, FirnError } from "../system/errors.ts";

/** An error about one derivation, which scripts find in the field `drvPath`. */
export function buildError(
  { store, drvPath }: { readonly store: Store; readonly drvPath: StorePath },
  code: ErrorCode,
  reason: string,
  parts: ErrorParts = {},
): FirnError {
  const path = store.directory.print(drvPath);
  const details = { drvPath: path, ...parts.details };
  return new FirnError(code, `cannot build '${path}': ${reason}`, { ...parts, details });
}

/** The details of a failure whose builder succeeded, but made outputs that cannot be accepted. */
export const rejection = { rejected: true } as const;
