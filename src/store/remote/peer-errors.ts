// Turns what Nix or Firn says at the other end into Firn's errors.
import { stripVTControlCharacters } from "node:util";
import type { BuildReport } from "../../formats/protocol/messages.ts";
import { type ErrorCode, errorCodes } from "../../system/error-codes.ts";
import { FirnError } from "../../system/errors.ts";

/** The protocols carry no codes for these, so the words must do. */
const recognised: readonly (readonly [RegExp, ErrorCode, hint?: string])[] = [
  [/hash mismatch/, "hash-mismatch"],
  [/may not be deterministic/, "not-reproducible"],
  [/timed out after/, "build-timeout"],
  [/^(builder for|Cannot build) '/, "build-failed"],
  [
    /lacks a (valid )?signature/,
    "untrusted-path",
    "sign it with a key that the other end trusts, or pass --no-check-sigs if you are among its trusted-users",
  ],
  [/is still alive|since it is still alive/, "path-alive"],
  [/is not valid$/, "path-not-valid"],
  [/not (privileged|allowed)/, "permission-denied", "this needs you to be among the daemon's trusted-users"],
];

const codesOfStatuses: Readonly<Record<BuildReport["status"], ErrorCode>> = {
  succeeded: "remote-error",
  failed: "build-failed",
  "dependency-failed": "build-failed",
  "timed-out": "build-timeout",
  "not-reproducible": "not-reproducible",
  "no-substituter": "substitution-failed",
};

/** Without Nix's colours and its "error:". */
export function plainText(text: string): string {
  return stripVTControlCharacters(text)
    .replace(/^(\s*error:)*\s*/, "")
    .trimEnd();
}

export function remoteError(text: string, fallback: ErrorCode = "remote-error"): FirnError {
  const lines = plainText(text)
    .split("\n")
    .map((line) => line.trim());
  const log = lines.filter((line) => line.startsWith(">")).map((line) => line.replace(/^> ?/, ""));
  const message = lines
    .filter((line) => !/^(>|[Ll]ast \d+ log lines:|For full logs|nix(-store)? (log|-l) |hint: )/.test(line))
    .join("\n  ")
    .replace(/;$/, "");
  const [, code = fallback, hint] = recognised.find(([pattern]) => pattern.test(message)) ?? [];
  return new FirnError(code, message, {
    hint: hint ?? lines.find((line) => line.startsWith("hint: "))?.slice("hint: ".length),
    log: log.length > 0 ? log : undefined,
  });
}

/** A daemon that is Firn also sends its error code. */
export function refusalOf({ text, code }: { readonly text: string; readonly code: string }): FirnError {
  return remoteError(text, Object.hasOwn(errorCodes, code) ? (code as ErrorCode) : undefined);
}

export function errorOfReport({ status, message }: Pick<BuildReport, "status" | "message">): FirnError {
  return remoteError(
    message || "the other end could not build or fetch this, and gave no reason",
    codesOfStatuses[status],
  );
}
