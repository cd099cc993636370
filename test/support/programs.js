// The outside programs that tests and benchmarks rely on.
import { existsSync } from "node:fs";
import { join } from "node:path";

const searchPath = `${process.env.PATH}:/usr/sbin:/sbin`;

export function locate(name) {
  return searchPath
    .split(":")
    .map((folder) => join(folder, name))
    .find(existsSync);
}

/** For `skipIf`: whether any of the programs is absent. In CI, where all are installed, that is a failure. */
export function lacks(...names) {
  const missing = names.filter((name) => !locate(name));
  if (missing.length > 0 && process.env.CI) throw new Error(`CI needs these programs: ${missing.join(", ")}`);
  return missing.length > 0;
}
