import { realpathSync } from "node:fs";
import { join } from "node:path";
import type { Environment } from "../system/process/environment.ts";
import { findProgram, isExecutable } from "../system/process/processes.ts";

/** The files that PATH leads to in place of the named programs of the profile at `link`. */
export function hidingPrograms(link: string, names: readonly string[], env: Environment): string[] {
  return names.flatMap((name) => {
    const [own, found] = [join(link, "bin", name), findProgram(name, env.PATH)];
    return found && isExecutable(own) && realpathSync(found) !== realpathSync(own) ? found : [];
  });
}
