// A user of their own for each test: a HOME, a store and a configuration that name no public host.
import { spawn } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createContext } from "../../src/system/context.ts";
import { oldNixFolder, oracleFolder } from "./programs.js";

export const firnPath = join(import.meta.dirname, "../../bin/firn.js");

/**
 * By default the store has a directory of its own, so its programs run as they are. With `privateRoot`,
 * its paths are named /nix/store/… and lie below `scratch.path("root")`. `config` is more nix.conf.
 * With `oldNix`, the user's real Nix is 2.8, and so is that of their daemon and their sshd.
 */
export function createScratch({ privateRoot = false, config = "", oldNix = false } = {}) {
  const folder = mkdtempSync(join(process.env.FIRN_TEST_FOLDER, "s"));
  chmodSync(folder, 0o755);
  return new Scratch(folder, privateRoot, config, oldNix ? oldNixFolder : oracleFolder);
}

class Scratch {
  constructor(folder, privateRoot, config, nixFolder) {
    this.folder = folder;
    this.nixFolder = nixFolder;
    this.home = this.path("home");
    this.storeDirectory = privateRoot ? "/nix/store" : this.path("store");
    const store = privateRoot
      ? { NIX_REMOTE: this.path("root") }
      : {
          NIX_STORE_DIR: this.storeDirectory,
          NIX_STATE_DIR: this.path("var/nix"),
          NIX_LOG_DIR: this.path("var/log/nix"),
        };
    this.env = {
      PATH: `${nixFolder}:${process.env.PATH}`,
      HOME: this.home,
      TMPDIR: this.path("tmp"),
      NIX_CONF_DIR: this.path("etc"),
      XDG_CONFIG_DIRS: this.path("xdg"),
      // An unknown name is looked up on npm. A test's own registry turns this off.
      npm_config_offline: "true",
      ...store,
    };
    for (const name of ["home", "tmp"]) mkdirSync(this.path(name));
    const registry = this.write("etc/registry.json", '{"version": 2, "flakes": []}');
    const lines = [
      "experimental-features = nix-command flakes",
      "build-users-group =",
      "substituters =",
      `flake-registry = ${registry}`,
      "gc-reserved-space = 0",
      "fsync-metadata = false",
      "sync-before-registering = false",
      config,
    ];
    this.write("etc/nix.conf", `${lines.join("\n")}\n`);
  }

  path(...parts) {
    return join(this.folder, ...parts);
  }

  /** Writes a file, with its folders, and returns its path. */
  write(name, content, mode) {
    const file = this.path(name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content, { mode });
    return file;
  }

  read(name) {
    return readFileSync(this.path(name), "utf8");
  }

  /** For calling the source directly. What it emits is gathered in `context.emitted`. */
  context(settings = {}, options = {}) {
    const emitted = [];
    const overrides = Object.entries(settings).map(([name, value]) => ({
      name,
      value: [value].flat().join(" "),
      origin: "test",
    }));
    const context = createContext({
      env: this.env,
      cwd: this.folder,
      overrides,
      onEvent: (event) => emitted.push(event),
      ...options,
    });
    return { ...context, emitted };
  }

  /** Starts a program. The promise gives `{ status, signal, stdout, stderr, bytes }`, and has the process as `child`. */
  spawn(program, args, { env, input = "", ...options } = {}) {
    const child = spawn(program, args, { cwd: this.folder, env: { ...this.env, ...env }, ...options });
    const [out, err] = [[], []];
    child.stdout.on("data", (chunk) => out.push(chunk));
    child.stderr.on("data", (chunk) => err.push(chunk));
    child.stdin.on("error", () => {}).end(input);
    const finished = new Promise((resolve, reject) => {
      child.on("error", reject).on("close", (status, signal) => {
        const bytes = Buffer.concat(out);
        resolve({ status, signal, bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() });
      });
    });
    return Object.assign(finished, { child });
  }

  /** Runs a program that must succeed, and gives its standard output without the last newline. */
  async run(program, args, options) {
    const { status, stdout, stderr } = await this.spawn(program, args, options);
    if (status !== 0) throw new Error(`${[program, ...args].join(" ")} exited with ${status}:\n${stderr}`);
    return stdout.replace(/\n$/, "");
  }

  /** Runs Firn, which must succeed. */
  firn(args, options) {
    return this.run(process.execPath, [firnPath, ...args], options);
  }

  async firnJson(args, options) {
    return JSON.parse(await this.firn([...args, "--json"], options));
  }

  /** Runs Firn, which may fail. */
  tryFirn(args, options) {
    return this.spawn(process.execPath, [firnPath, ...args], options);
  }

  /** Runs real Nix, which must succeed: `nix(["nix-store", "--verify"])`. */
  nix([program, ...args], options) {
    return this.run(join(this.nixFolder, program), args, options);
  }
}
