// Runs the scripts of Nix's functional tests on Firn, each in a scratch folder and namespaces of its own.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { machine, tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { locate } from "../../support/programs.js";
import { inCorpus } from "../corpus.js";

const here = import.meta.dirname;
const firn = resolve(here, "../../../bin/firn.js");
const original = inCorpus("nix/tests/functional");
const sources = "tests/functional";
const secondsAllowed = 600;
const skippedStatus = 77;
const namespaces = ["--map-root-user", "--net", "--mount", "--pid", "--mount-proc", "--kill-child"];
const linked =
  "build channel collect-garbage copy-closure env hash instantiate prefetch-url shell store".split(" ");

/** These scripts let /nix/store into a sandbox for the sake of the machine's shell, which here lies elsewhere. */
const needHostShell = ["build", "ca/new-build-cmd", "fixed-slow-vs-bad"];

export const logFolder = resolve(process.env.FIRN_LOGS ?? join(tmpdir(), "firn-functional-logs"));

export const needs = {
  corpus: ["nix"],
  programs: ["nix", "busybox", "cc", "ip", "jq"],
  more: { "Linux namespaces": spawnSync("unshare", [...namespaces, "true"]).status === 0 },
};

/** The scripts that Nix's build runs from the main, flakes and ca suites, as "gc" or "flakes/run". */
export function scriptNames() {
  return ["", "flakes", "ca"].flatMap((suite) => {
    const [, list] = /'tests' : \[(.*?)\]/s.exec(
      fs.readFileSync(join(original, suite, "meson.build"), "utf8"),
    );
    return [...list.matchAll(/'(.+)\.sh'/g)].map(([, name]) => join(suite, name));
  });
}

/** The outcome is "passed", "failed" or "skipped". `excused` counts the wordings let through; they lie beside the log. */
export async function runScript(name) {
  const log = join(logFolder, `${name}.log`);
  const excuses = join(logFolder, `${name}.excused`);
  const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "firn-")));
  fs.mkdirSync(dirname(log), { recursive: true });
  try {
    prepare(scratch, name);
    const status = await start(name, scratch, log);
    fs.copyFileSync(join(scratch, "excuses"), excuses);
    const outcome = status === 0 ? "passed" : status === skippedStatus ? "skipped" : "failed";
    return { outcome, excused: fs.readFileSync(excuses, "utf8").match(/^wanted: /gm)?.length ?? 0, log };
  } finally {
    execFileSync("sh", ["-c", 'chmod -R u+rwX "$0"; rm -rf "$0"', scratch]);
  }
}

/** Does what Nix's build does before its tests: a source folder, a build folder and the programs. */
function prepare(scratch, name) {
  for (const folder of ["build/common", "bin", "links", "nix-test", "tests"])
    fs.mkdirSync(join(scratch, folder), { recursive: true });
  execFileSync("cp", ["-a", original, join(scratch, sources)]);
  fs.symlinkSync(inCorpus("nix/scripts"), join(scratch, "scripts"));
  // That script tests the helpers themselves.
  if (name !== "test-infra")
    fs.appendFileSync(
      join(scratch, sources, "common/functions.sh"),
      fs.readFileSync(join(here, "relax.bash")),
    );
  fs.writeFileSync(join(scratch, "excuses"), "");

  const values = {
    bash: locate("bash"),
    bindir: join(scratch, "bin"),
    coreutils: dirname(locate("ls")),
    dot: locate("dot") ?? "",
    sandbox_shell: compileBusybox(scratch),
    PACKAGE_VERSION: fs.readFileSync(inCorpus("nix/.version"), "utf8").trim(),
    system: `${machine()}-linux`,
  };
  for (const file of ["config.nix", "common/subst-vars.sh"]) {
    const template = fs.readFileSync(join(original, `${file}.in`), "utf8");
    fs.writeFileSync(
      join(scratch, "build", file),
      template.replace(/@(\w+)@/g, (whole, key) => values[key] ?? whole),
    );
  }
  linkPrograms(scratch);
}

function compileBusybox(scratch) {
  const program = join(scratch, "build/busybox");
  execFileSync("cc", ["-static", `-DBUSYBOX="${locate("busybox")}"`, "-o", program, join(here, "busybox.c")]);
  return program;
}

/** The scripts need a daemon on a socket, which Firn is not. So real Nix is at the far end of every connection. */
function linkPrograms(scratch) {
  fs.symlinkSync(locate("nix-daemon"), join(scratch, "bin/nix-daemon"));
  const servers = { nix: "daemon", "nix-store": "--serve" };
  for (const name of ["nix", ...linked.map((each) => `nix-${each}`)]) {
    const real = name in servers && locate(name);
    const link = join(scratch, real ? "links" : "bin", name);
    fs.symlinkSync(firn, link);
    if (!real) continue;
    const choice = `case " $* " in *" ${servers[name]} "*) exec '${real}' "$@" ;; esac`;
    fs.writeFileSync(join(scratch, "bin", name), `#!/bin/sh\n${choice}\nexec '${link}' "$@"\n`, {
      mode: 0o755,
    });
  }
}

async function start(name, scratch, log) {
  const suite = dirname(name);
  const output = fs.openSync(log, "w");
  const script = ["bash", "-x", "-e", "-u", "-o", "pipefail", `${basename(name)}.sh`];
  const child = spawn("unshare", [...namespaces, "sh", join(here, "confine.sh"), scratch, ...script], {
    cwd: join(scratch, sources, suite),
    stdio: ["ignore", output, output],
    timeout: secondsAllowed * 1000,
    killSignal: "SIGKILL",
    env: {
      PATH: `${dirname(process.execPath)}:${process.env.PATH}:/usr/sbin:/sbin`,
      TMPDIR: scratch,
      NIX_STORE: "",
      shell: locate("bash"),
      PS4: "+(${BASH_SOURCE[0]-$0}:$LINENO) ",
      TEST_SUITE_NAME: suite === "." ? "main" : suite,
      TEST_NAME: basename(name),
      _NIX_TEST_SOURCE_DIR: join(scratch, sources),
      _NIX_TEST_BUILD_DIR: join(scratch, "build"),
      ...(needHostShell.includes(name) && { NIX_CONFIG: "sandbox-read-only-paths = /usr /lib /lib64" }),
      FIRN_SCRATCH: scratch,
      FIRN_EXCUSES: join(scratch, "excuses"),
    },
  });
  const [status] = await once(child, "exit");
  if (child.killed) fs.writeSync(output, `stopped after ${secondsAllowed} seconds\n`);
  fs.closeSync(output);
  return status;
}
