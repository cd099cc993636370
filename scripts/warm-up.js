// Runs the quickest commands in a scratch store, and adds the code that they compile to the code cache.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const root = join(import.meta.dirname, "..");
const folder = mkdtempSync(join(tmpdir(), "firn-warm-up-"));
const env = {
  PATH: process.env.PATH,
  HOME: folder,
  NIX_CONF_DIR: folder,
  NIX_REMOTE: join(folder, "root"),
  NIX_CONFIG: "substituters =\nflake-registry =\nsync-before-registering = false",
};

const preload = join(folder, "preload.cjs");
writeFileSync(
  preload,
  `process.on("exit", require(${JSON.stringify(join(root, "libexec/load.cjs"))}).extendCaches);`,
);
mkdirSync(join(folder, "files/bin"), { recursive: true });
writeFileSync(
  join(folder, "default.nix"),
  `{ tool = derivation { name = "tool-1"; system = "builtin"; builder = "builtin:buildenv"; manifest = builtins.toFile "manifest" ""; derivations = [ "true" 5 1 ./files ]; }; }`,
);

mkdirSync(join(folder, "flake"));
writeFileSync(
  join(folder, "flake/flake.nix"),
  `{ outputs = _: { packages.x.tool = { type = "derivation"; name = "tool-1"; }; }; }`,
);
for (const command of ["init", "add flake.nix"])
  spawnSync("git", command.split(" "), { cwd: join(folder, "flake"), env });

/** A failure costs only speed, so it is not one of the installation's. */
function firn(command, ...nodeFlags) {
  spawnSync(process.execPath, [...nodeFlags, join(root, "bin/firn.js"), ...command.split(" ")], {
    cwd: folder,
    env,
  });
}

// Every command pays for a larger cache, so only what a repeated command runs goes into it.
const repeated = [
  "eval firnpkgs#esbuild.version",
  "run --file . tool",
  "search --json --system x ./flake tool",
];
for (const command of ["env install --file . tool", ...repeated]) firn(command);
for (const command of [...repeated, "env list"]) firn(command, "--require", preload);
spawnSync("sh", ["-c", 'chmod -R u+w "$0"; rm -rf "$0"', folder]);
