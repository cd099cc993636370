// The outside programs that tests rely on.
import { findProgram } from "../../src/system/processes.ts";

const searchPath = `${process.env.PATH}:/usr/sbin:/sbin`;

export function locate(name) {
  return findProgram(name, searchPath);
}

/** For `skipIf`: whether any of the programs is absent. In CI, where all are installed, that is a failure. */
export function lacks(...names) {
  const missing = names.filter((name) => !locate(name));
  if (missing.length > 0 && process.env.CI) throw new Error(`CI needs these programs: ${missing.join(", ")}`);
  return missing.length > 0;
}
