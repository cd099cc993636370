// Every setting, declared once. Parsing, flags, `config show` and the manual all come from here.
import { availableParallelism } from "node:os";
import { detectFeatures, detectPlatforms, thisSystem } from "./detect-system.ts";
import { boolean, choice, list, number, type SettingType, size, text } from "./value-types.ts";

export interface Declaration<T> {
  readonly type: SettingType<T>;
  readonly default: T;
  readonly description: string;
  /** Stands for the default in manuals, where that depends on the machine. */
  readonly defaultText?: string;
  /** Finds the true default, where that is too slow for the start of every command. See `effectiveSetting`. */
  readonly detect?: () => T;
}

function setting<T>(
  type: SettingType<T>,
  value: NoInfer<T>,
  description: string,
  defaultText?: string,
): Declaration<T> {
  return { type, default: value, description, defaultText };
}

function detected(
  detect: () => readonly string[],
  description: string,
  defaultText: string,
): Declaration<readonly string[]> {
  return { ...setting(list, [], description, defaultText), detect };
}

const cores = availableParallelism();
const lint = choice("ignore", "warn", "fatal");
const jobs: SettingType<number> = {
  ...number,
  expected: "a whole number or 'auto'",
  parse: (value) => (value === "auto" ? cores : number.parse(value)),
};

// prettier-ignore
const storeSettings = {
  "store": setting(text, "auto", "The store to use: a folder or a store URI."),
  "sync-before-registering": setting(boolean, true, "Sync new paths to the disk before they are registered."),
  "fsync-metadata": setting(boolean, true, "Sync changes of the store's database to the disk."),
  "use-sqlite-wal": setting(boolean, true, "Use SQLite's write-ahead log where the file system allows it."),
  "use-case-hack": setting(boolean, process.platform === "darwin", "Rename files of an archive whose names differ only in case, as Nix does.", "true on macOS"),
  "auto-optimise-store": setting(boolean, false, "Replace identical files of new paths with hard links."),
  "keep-outputs": setting(boolean, false, "Have the collector keep the outputs of live derivations."),
  "keep-derivations": setting(boolean, true, "Have the collector keep the derivations of live paths."),
  "keep-env-derivations": setting(boolean, false, "Have nix-env's profiles keep the derivations of their packages."),
  "use-xdg-base-directories": setting(boolean, false, "Have nix-env use $XDG_STATE_HOME/nix in place of ~/.nix-profile and ~/.nix-defexpr."),
  "min-free": setting(size, 0, "Collect garbage when free space falls below this; 0 never does."),
  "max-free": setting(size, Number.MAX_SAFE_INTEGER, "Stop such a collection when this much is free.", "no limit"),
  "min-free-check-interval": setting(number, 5, "Seconds between checks of the free space."),
  "gc-reserved-space": setting(size, 8 * 1024 * 1024, "Space set aside so that the collector works on a full disk."),
};

// prettier-ignore
const cacheSettings = {
  "substitute": setting(boolean, true, "Download paths from caches instead of building them."),
  "substituters": setting(list, ["https://cache.nixos.org/"], "The caches to download from."),
  "trusted-public-keys": setting(list, ["cache.nixos.org-1:6NCHdD59X431o0gWypbMrAURkbJ16ZPMQFGspcDShjY="], "The keys whose signatures make a path trusted."),
  "require-sigs": setting(boolean, true, "Refuse paths that are neither content-addressed nor signed by a trusted key."),
  "secret-key-files": setting(list, [], "Keys with which to sign what is built here."),
  "fallback": setting(boolean, false, "Build a path when its download fails."),
  "always-allow-substitutes": setting(boolean, false, "Ignore a derivation's allowSubstitutes."),
  "max-substitution-jobs": setting(number, 16, "How many paths to download at once."),
  "narinfo-cache-positive-ttl": setting(number, 30 * 24 * 3600, "Seconds to remember that a cache has a path."),
  "narinfo-cache-negative-ttl": setting(number, 3600, "Seconds to remember that a cache lacks a path."),
};

// prettier-ignore
const shellSettings = {
  "bash-prompt": setting(text, "", "The prompt of 'firn develop'; if empty, your own."),
  "bash-prompt-prefix": setting(text, "", "Text to put before that prompt."),
  "bash-prompt-suffix": setting(text, "", "Text to put after that prompt."),
  "nix-shell-always-looks-for-shell-nix": setting(boolean, true, "Have nix-shell prefer shell.nix to default.nix in a folder that is named, too."),
  "nix-shell-shebang-arguments-relative-to-script": setting(boolean, true, "Start the relative paths of expressions in a nix-shell script's header at the script."),
};

// prettier-ignore
export const networkSettings = {
  "offline": setting(boolean, false, "Use only what is on this machine, however old."),
  "refresh": setting(boolean, false, "Treat every remembered download and cache answer as out of date."),
  "http-connections": setting(number, 25, "How many connections to hold to a host; 0 is no limit."),
  "http2": setting(boolean, true, "Use HTTP/2 with the servers that offer it."),
  "connect-timeout": setting(number, 15, "Seconds to wait for a connection; 0 is no limit."),
  "stalled-download-timeout": setting(number, 300, "Seconds to wait for more data from a server."),
  "download-attempts": setting(number, 5, "How often to try a download."),
  "filetransfer-retry-delay": setting(number, 250, "Milliseconds to wait before the second attempt; each later wait is twice as long."),
  "filetransfer-retry-delay-rate-limited": setting(number, 1000, "The same, after a server has answered 429 or 503."),
  "filetransfer-retry-max-delay": setting(number, 60_000, "The longest wait between two attempts, in milliseconds."),
  "netrc-file": setting(text, "", "The file with passwords for servers.", "netrc in Nix's configuration folder"),
  "ssl-cert-file": setting(text, "", "The bundle of certificate authorities to trust.", "the system's"),
};

// prettier-ignore
const buildSettings = {
  "system": setting(text, thisSystem, "The platform that this machine builds for.", "this machine's"),
  "extra-platforms": detected(detectPlatforms, "Other platforms that this machine can build for.", "on x86_64-linux, i686-linux and the processor's levels, such as x86_64-v2-linux"),
  "system-features": detected(detectFeatures, "What this machine offers to requiredSystemFeatures.", "benchmark, big-parallel, nixos-test, uid-range, and kvm where /dev/kvm is usable"),
  "max-jobs": setting(jobs, cores, "How many builds to run here at once; 0 builds only remotely.", "the number of cores"),
  "cores": setting(number, 0, "How many cores one build may use; 0 is all."),
  "keep-going": setting(boolean, false, "After a failure, go on with the work that does not depend on it."),
  "keep-failed": setting(boolean, false, "Keep the folder of a failed build."),
  "timeout": setting(number, 0, "Seconds that a build may run; 0 is no limit."),
  "max-silent-time": setting(number, 0, "Seconds that a build may print nothing; 0 is no limit."),
  "max-build-log-size": setting(size, 0, "Bytes that a build may print; 0 is no limit."),
  "log-lines": setting(number, 25, "How many lines of a failed build's log to show."),
  "keep-build-log": setting(boolean, true, "Keep the logs of builds."),
  "build-dir": setting(text, "", "The folder in which builds run.", "the temporary folder"),
  "sandbox": setting(choice("true", "relaxed", "false"), "true", "Isolate builds; 'relaxed' lets a derivation opt out with __noChroot."),
  "sandbox-fallback": setting(boolean, true, "Build unsandboxed, with a warning, where namespaces are unavailable."),
  "accept-source-builds": setting(boolean, false, "With a store in the home folder, which no public cache serves, build from source instead of stopping."),
  "sandbox-paths": setting(list, [], "Host paths to show in the sandbox, as PATH or INSIDE=OUTSIDE; a final ? makes one optional."),
  "sandbox-read-only-paths": setting(list, [], "Host paths that a builder may read but not change. Those that do not exist are passed over."),
  "sandbox-build-dir": setting(text, "/build", "Where a sandboxed builder sees its folder."),
  "sandbox-dev-shm-size": setting(text, "50%", "The size of /dev/shm in the sandbox, in bytes or as a share of the memory."),
  "allow-scripts": setting(list, [], "The npm packages whose install scripts may run, as builds, when they are asked for."),
  "filter-syscalls": setting(boolean, true, "Keep builders on Linux from making setuid files and extended attributes."),
  "impure-env": setting(list, [], "Values for the impureEnvVars of fixed-output derivations, as NAME=VALUE."),
  "hashed-mirrors": setting(list, [], "Servers that builtin:fetchurl first asks for ALGORITHM/HASH."),
  "post-build-hook": setting(text, "", "A program to run after each build, with DRV_PATH and OUT_PATHS set."),
  "builders": setting(text, "", "Remote builders, separated by semicolons, or @FILE for a machines file.", "the file machines in Nix's configuration folder"),
  "builders-use-substitutes": setting(boolean, false, "Let remote builders download inputs from their own caches."),
};

// prettier-ignore
const evaluationSettings = {
  "nix-path": setting(list, [], "Where <names> are looked up, after -I."),
  "pure-eval": setting(boolean, false, "Forbid whatever is not pinned by a hash."),
  "restrict-eval": setting(boolean, false, "Forbid files outside the search path, and URIs outside allowed-uris."),
  "allowed-uris": setting(list, [], "Prefixes of the URIs that restricted evaluation may fetch."),
  "allow-import-from-derivation": setting(boolean, true, "Let evaluation build a derivation to read its output."),
  "trace-import-from-derivation": setting(boolean, false, "Warn of each derivation that evaluation has to build."),
  "eval-system": setting(text, "", "The value of builtins.currentSystem.", "the system setting"),
  "eval-cache": setting(boolean, true, "Reuse results while everything that they were computed from is unchanged."),
  "max-call-depth": setting(number, 10000, "How deeply function calls may nest."),
  "max-eval-memory": setting(size, 0, "How much memory Firn may hold while it evaluates; 0 is three quarters of what is available."),
  "show-trace": setting(boolean, false, "Show every frame of an evaluation error."),
  "trace-verbose": setting(boolean, false, "Print the messages of builtins.traceVerbose."),
  "abort-on-warn": setting(boolean, false, "Make builtins.warn an error."),
  "lint-url-literals": setting(lint, "ignore", "What to do about unquoted URLs."),
  "lint-short-path-literals": setting(lint, "ignore", "What to do about relative paths that do not start with a dot."),
  "lint-absolute-path-literals": setting(lint, "ignore", "What to do about absolute and home path literals."),
  "plugin-files": setting(list, [], "ES modules that add builtins."),
  "experimental-features": setting(list, [], "The experimental features to turn on. Commands and flakes need none."),
};

// prettier-ignore
const flakeSettings = {
  "flake-registry": setting(text, "builtin", "The global flake registry: a file, a URL, builtin, or empty for none."),
  "use-registries": setting(boolean, true, "Look up flake ids in the registries."),
  "tarball-ttl": setting(number, 3600, "Seconds for which a download or a branch's head counts as fresh."),
  "access-tokens": setting(list, [], "Tokens for forges, as HOST=TOKEN."),
  "allow-dirty": setting(boolean, true, "Allow git trees with uncommitted changes."),
  "warn-dirty": setting(boolean, true, "Warn of git trees with uncommitted changes."),
  "allow-dirty-locks": setting(boolean, false, "Write a lock file even if an input has uncommitted changes."),
  "commit-lock-file-summary": setting(text, "", "The subject of commits made by --commit-lock-file.", "the file and whether it is new"),
  "accept-flake-config": setting(boolean, false, "Apply a flake's nixConfig without asking."),
};

export const declarations = {
  ...storeSettings,
  ...cacheSettings,
  ...networkSettings,
  ...shellSettings,
  ...buildSettings,
  ...evaluationSettings,
  ...flakeSettings,
};

export type SettingName = keyof typeof declarations;

/** Plain data, so it can be passed to a worker thread. */
export type Settings = { readonly [Name in SettingName]: (typeof declarations)[Name]["default"] };

export const settingNames = Object.keys(declarations) as SettingName[];

/** Other names that Nix accepts for a setting. */
export const aliases: ReadonlyMap<string, SettingName> = new Map([
  ["binary-caches", "substituters"],
  ["binary-cache-public-keys", "trusted-public-keys"],
  ["binary-caches-parallel-connections", "http-connections"],
  ["build-chroot-dirs", "sandbox-paths"],
  ["build-keep-log", "keep-build-log"],
  ["build-max-log-size", "max-build-log-size"],
  ["build-use-chroot", "sandbox"],
  ["env-keep-derivations", "keep-env-derivations"],
  ["build-cores", "cores"],
  ["commit-lockfile-summary", "commit-lock-file-summary"],
  ["build-fallback", "fallback"],
  ["build-max-jobs", "max-jobs"],
  ["build-max-silent-time", "max-silent-time"],
  ["build-timeout", "timeout"],
  ["build-use-sandbox", "sandbox"],
  ["build-sandbox-paths", "sandbox-paths"],
  ["build-use-substitutes", "substitute"],
  ["filetransfer-retry-attempts", "download-attempts"],
  ["gc-keep-derivations", "keep-derivations"],
  ["gc-keep-outputs", "keep-outputs"],
  ["substitution-max-jobs", "max-substitution-jobs"],
]);
