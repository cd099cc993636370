// The outside programs that tests and benchmarks rely on.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** The programs of a current Nix, where scripts/install-nix.sh puts them. */
export const oracleFolder = join(process.env.FIRN_ORACLE ?? join(tmpdir(), "nix-current"), "bin");

/** The programs of Debian 12's Nix 2.8, the oldest that Firn works with. */
export const oldNixFolder = "/usr/bin";

/** Where scripts/install-minio.sh puts the S3 server. */
const minioFolder = join(process.env.FIRN_MINIO ?? join(tmpdir(), "firn-minio"), "bin");

const searchPath = `${minioFolder}:${process.env.PATH}:/usr/sbin:/sbin`.split(":");

/** Nix's programs are always the oracle's, whichever Nix is on PATH. */
export function locate(name) {
  const folders = /^nix(-|$)/.test(name) ? [oracleFolder] : searchPath;
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

/** For `skipIf`: whether any of the programs is absent. In CI, where all are installed, that is a failure. */
export function lacks(...names) {
  return reportMissing(names.filter((name) => !locate(name)));
}

/** `lacks` for Nix 2.8. */
export function lacksOldNix() {
  const program = join(oldNixFolder, "nix");
  const isOld = existsSync(program) && execFileSync(program, ["--version"]).includes(" 2.8.");
  return reportMissing(isOld ? [] : ["Nix 2.8"]);
}

/** `lacks` for the FTP server, which is a module of Debian's Python. */
export function lacksFtpServer() {
  return reportMissing(existsSync("/usr/lib/python3/dist-packages/pyftpdlib") ? [] : ["pyftpdlib"]);
}

function reportMissing(missing) {
  if (missing.length > 0 && process.env.CI) throw new Error(`CI needs these programs: ${missing.join(", ")}`);
  return missing.length > 0;
}
