import type { Environment } from "../../system/process/environment.ts";
import { type NamespaceFault, probeNamespaces } from "../../system/process/namespaces.ts";
import { findProgram } from "../../system/process/processes.ts";
import { listOf } from "../../system/text/suggestions.ts";

const names = ["unshare", "bash", "sh", "mount", "pivot_root", "mkdir", "chmod", "cp", "mv"] as const;

/** The host's programs that a launcher runs, by absolute path, since it cannot count on PATH. */
export type LaunchTools = Readonly<Record<(typeof names)[number], string>>;

export type LaunchProbe = { readonly available: true; readonly tools: LaunchTools } | NamespaceFault;

/** The system's folders come first: a profile on PATH may hold launchers of these very names. */
const systemPath = "/usr/bin:/bin:/usr/sbin:/sbin";

/** Finds what it takes to show a program a private store, or says why that cannot be done. */
export function findLaunchTools(env: Environment): LaunchProbe {
  const searchPath = `${systemPath}:${env.PATH ?? ""}`;
  const probe = probeNamespaces("mounts", { ...env, PATH: searchPath });
  if (!probe.available) return probe;
  const found = names.map((name) => [name, findProgram(name, searchPath)] as const);
  const missing = found.filter(([, file]) => file === undefined).map(([name]) => name);
  if (missing.length > 0) {
    return {
      available: false,
      obstacle: "programs",
      cause: `this machine lacks ${listOf(missing)}`,
      remedy: "install bash, coreutils and util-linux",
    };
  }
  return { available: true, tools: Object.fromEntries(found) as LaunchTools };
}
