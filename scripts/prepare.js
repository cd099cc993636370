// npm's `prepare` script: it builds Firn after `npm ci`, before `npm pack`, and in an install from git.
//
// For `npm install --global git+URL`, npm 10 and 11 clone the repository and call `npm install` in it. By a
// fault of theirs that call is global too, so it installs none of the clone's dependencies, and puts a link to
// the clone where Firn is about to be unpacked. They then run this script again, pack the clone and delete it.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, realpathSync, unlinkSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = dirname(dirname(fileURLToPath(import.meta.url)));
const { env } = process;

function npm(...args) {
  const local = ["--global=false", "--location=project", `--prefix=${root}`, "--ignore-scripts"];
  execFileSync(process.execPath, [env.npm_execpath, ...args, ...local], { cwd: root, stdio: "inherit" });
}

/** The link that the inner call has left, once that call is over. */
function strayLink() {
  const isSecondRun = basename(root).startsWith("git-clone") && !env._PACOTE_NO_PREPARE_;
  if (env.npm_config_global !== "true" || !isSecondRun) return undefined;
  const link = join(env.npm_config_global_prefix, "lib/node_modules", env.npm_package_name);
  return existsSync(link) && realpathSync(link) === root ? link : undefined;
}

if (!existsSync(join(root, "node_modules/esbuild"))) npm("ci", "--include=dev");
await import("./bundle.js");
await import("./declarations.js");

const link = strayLink();
if (link) {
  // The dependencies that npm had already unpacked there went with the folder that the link replaced.
  npm("prune", "--omit=dev");
  unlinkSync(link);
  cpSync(join(root, "node_modules"), join(link, "node_modules"), { recursive: true, verbatimSymlinks: true });
}
