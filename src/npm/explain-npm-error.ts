// From what a failed npm has printed to an error with a cause and a hint.
import type { ErrorCode } from "../system/error-codes.ts";
import { FirnError } from "../system/errors.ts";
import { splitLines } from "../system/files/text-file.ts";

const checkRegistry = "check your connection, and the registry that 'npm config get registry' shows";
const failures: readonly (readonly [npmCodes: RegExp, ErrorCode, reason: string, hint: string])[] = [
  [/^E404$/, "package-not-found", "the registry has no such package", "check the name with 'npm view NAME'"],
  [
    /^(ETARGET|ENOVERSIONS)$/,
    "package-not-found",
    "the registry has no such version",
    "'npm view NAME versions' lists those that it has",
  ],
  [/^(E40[13]|ENEEDAUTH)$/, "unauthorized", "the registry refuses access", "log in with 'npm login'"],
  [/^E429$/, "rate-limited", "the registry limits the rate of requests", "try again later"],
  [/^E\d{3}$/, "http-error", "the registry answered with an error", checkRegistry],
  [
    /^EINTEGRITY$/,
    "hash-mismatch",
    "a tarball does not have the integrity hash that the registry gives",
    "the registry or a mirror is serving damaged files",
  ],
  [
    /^ENOTCACHED$/,
    "offline",
    "it is not in npm's cache, and the network is off",
    "try again without --offline",
  ],
  [
    /^E(CONN|NOTFOUND|AI_|.*UNREACH|.*TIME|PIPE|PROXY)|^ERR_SOCKET|^FETCH_ERROR|CERT/,
    "network-error",
    "the npm registry cannot be reached",
    checkRegistry,
  ],
  [/^ENOSPC$/, "disk-full", "the disk is full", "free some space, for example with 'firn store gc'"],
];

/** `action` completes "cannot …". */
export function explainNpmError(stderr: string, action: string): FirnError {
  const lines = splitLines(stderr).map((line) => line.replace(/^npm (error|ERR!) ?/, "").trim());
  const npmCode = lines.find((line) => line.startsWith("code "))?.slice("code ".length) ?? "";
  const said = lines.filter((line) => line && !/^(code|errno|syscall|at) |complete log|\/_logs\//.test(line));
  const known = failures.find(([pattern]) => pattern.test(npmCode));
  if (!known)
    return new FirnError("fetch-failed", `cannot ${action}: npm failed`, { log: said.slice(0, 12) });
  const [, code, reason, hint] = known;
  // npm's own words tell which dependency or host it was.
  const detail = said[0] ? `\n  npm: ${said[0].replace(/^(notarget|network|\d{3}) /, "")}` : "";
  return new FirnError(code, `cannot ${action}: ${reason}${detail}`, { hint, details: { npmCode } });
}
