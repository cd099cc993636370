// Runs the contenders of a benchmark by turns, in a scratch folder that names no public host.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { oracleFolder } from "../test/support/programs.js";

export const firn = [process.execPath, join(import.meta.dirname, "../bin/firn.js")];

export class Bench {
  folder = mkdtempSync(join(tmpdir(), "firn-bench-"));
  #cleanUps = [];

  constructor() {
    const registry = this.write("registry.json", '{"version": 2, "flakes": []}');
    const settings = [
      "experimental-features = nix-command flakes",
      "build-users-group =",
      "substituters =",
      `flake-registry = ${registry}`,
    ];
    this.write("nix.conf", settings.join("\n"));
  }

  path(...parts) {
    return join(this.folder, ...parts);
  }

  write(name, content, mode) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content, { mode });
    return this.path(name);
  }

  remove(...names) {
    execFileSync("sh", [
      "-c",
      'chmod -R u+w "$@" 2>/dev/null; rm -rf "$@"',
      "sh",
      ...names.map((name) => this.path(name)),
    ]);
  }

  /** Each user has a home and a store of their own, in the folder of that name. */
  environmentOf(user, more) {
    mkdirSync(this.path(user, "home"), { recursive: true });
    return {
      PATH: `${oracleFolder}:${process.env.PATH}`,
      HOME: this.path(user, "home"),
      NIX_CONF_DIR: this.folder,
      NIX_REMOTE: this.path(user, "root"),
      ...more,
    };
  }

  /** Runs a command that is not measured. */
  run(user, [program, ...args], { env, ...options } = {}) {
    const settings = {
      cwd: this.folder,
      env: this.environmentOf(user, env),
      encoding: "utf8",
      stdio: "pipe",
      maxBuffer: 2 ** 30,
    };
    return execFileSync(program, args, { ...settings, ...options }).trim();
  }

  commit(repository) {
    const git = [
      "git",
      "-C",
      repository,
      "-c",
      "core.compression=0",
      "-c",
      "gc.auto=0",
      "-c",
      "user.name=Bench",
      "-c",
      "user.email=bench@example.invalid",
    ];
    for (const command of ["init", "add --all --force", "commit --message=Data"])
      this.run("git", [...git, ...command.split(" ")]);
  }

  /** One run's time, CPU time, peak memory and output. GNU time sees the largest process, not the sum of all. */
  async measure(user, { command, env }) {
    execFileSync("sync", ["-f", this.folder]);
    const start = performance.now();
    const child = spawn("time", ["-f", "%U %S %M", "-o", this.path("usage"), ...command], {
      cwd: this.folder,
      env: this.environmentOf(user, env),
    });
    const [output, errors] = [child.stdout.toArray(), child.stderr.toArray()];
    const [status] = await once(child, "exit");
    const seconds = (performance.now() - start) / 1000;
    if (status !== 0)
      throw new Error(
        `${command.slice(0, 8).join(" ")} exited with ${status}:\n${(await errors).join("").slice(-2000)}`,
      );
    const [inUser, inKernel, kibibytes] = readFileSync(this.path("usage"), "utf8").split(" ").map(Number);
    return {
      seconds,
      cpuSeconds: inUser + inKernel,
      mebibytes: kibibytes / 1024,
      output: (await output).join("").trim(),
    };
  }

  /**
   * `contenders` maps a name to `{ command, env?, user? }`. `before(user, round)` readies a run, and
   * `result(output, user)` gives what the contenders must agree on. Gives the medians by name.
   */
  async compare({ contenders, before, result, warmUps = 0 }, rounds) {
    const runs = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
    for (let round = -warmUps; round < rounds; round++) {
      const results = new Set();
      for (const [name, { user = name, command, env }] of Object.entries(contenders)) {
        await before?.(user, round);
        const run = await this.measure(user, {
          command: typeof command === "function" ? command(round) : command,
          env,
        });
        if (round >= 0) runs[name].push(run);
        if (result) results.add(JSON.stringify(result(run.output, user)));
      }
      if (results.size > 1)
        throw new Error(`the results differ:\n${[...results].map((text) => text.slice(0, 500)).join("\n")}`);
    }
    const median = (all, key) => all.map((run) => run[key]).sort((a, b) => a - b)[all.length >> 1];
    return Object.entries(runs).map(([name, all]) => ({
      name,
      seconds: median(all, "seconds"),
      cpuSeconds: median(all, "cpuSeconds"),
      mebibytes: median(all, "mebibytes"),
    }));
  }

  onClose(cleanUp) {
    this.#cleanUps.push(cleanUp);
  }

  close() {
    for (const cleanUp of this.#cleanUps) cleanUp();
    this.remove("");
  }
}

/** The same command for Nix and for Firn. `wrap` may put another program in front. */
export function bothRun([program, ...args], wrap = (command) => command) {
  return {
    Nix: { command: wrap([program, ...args]) },
    Firn: { command: wrap([...firn, ...(program === "nix" ? [] : [program]), ...args]) },
  };
}
