// What a sandboxed builder sees. The layout is that of Nix's sandbox.
import { chmodSync, existsSync, mkdirSync, realpathSync } from "node:fs";
import { join, posix } from "node:path";
import { mayUseNetwork } from "../../formats/derivation/kinds.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { closureOf } from "../../store/closure/closure.ts";
import { physicalPath, type Store } from "../../store/store.ts";
import type { Settings } from "../../system/settings/declarations.ts";
import { entryExists } from "../../system/files/disk-trees.ts";
import { FirnError } from "../../system/errors.ts";
import { certificateBundle } from "../../system/http/connections/certificates.ts";
import { sandboxUser } from "../../system/process/namespaces.ts";
import type { Context } from "../../system/context.ts";
import type { Environment } from "../../system/process/environment.ts";
import { effectiveSetting } from "../../system/settings/load.ts";
import { findHostShell } from "./bin-sh.ts";
import type { HostShell, Sandbox, SandboxEntry } from "../supervisor/protocol.ts";
import type { LocalBuild } from "../local/running-build.ts";

const readOnly = (path: string, source = path): SandboxEntry => ({
  kind: "host",
  path,
  source,
  writable: false,
});
const writable = (path: string, source = path): SandboxEntry => ({
  kind: "host",
  path,
  source,
  writable: true,
});
const symlink = (path: string, target: string): SandboxEntry => ({ kind: "symlink", path, target });
const textFile = (path: string, ...lines: string[]): SandboxEntry => ({
  kind: "file",
  path,
  contents: `${lines.join("\n")}\n`,
  mode: 0o444,
});
const ifPresent = (path: string, source = path): SandboxEntry[] =>
  existsSync(source) ? [readOnly(path, realpathSync(source))] : [];

/** `top` is a private folder for what the sandbox needs on the disk, and `folder` the build's own. */
export async function describeSandbox(build: LocalBuild, top: string, folder: string): Promise<Sandbox> {
  const { store, context } = build;
  const { settings } = context;
  const [root, temporary] = [join(top, "root"), join(top, "tmp")];
  mkdirSync(root);
  mkdirSync(temporary);
  chmodSync(temporary, 0o1777);

  const extra = [
    ...settings["sandbox-read-only-paths"].flatMap((path) => ifPresent(posix.resolve("/", path))),
    ...(await configuredEntries(store, settings["sandbox-paths"])),
  ];
  const isConfigured = (path: string): boolean =>
    extra.some((entry) => `${path}/`.startsWith(`${entry.path}/`));
  // When a fixed output is built again, an input's closure can hold that very path.
  const outputs = new Set(build.scratch.values());
  const standard = [
    writable("/tmp", temporary),
    ...deviceEntries(settings),
    ...accountEntries(settings["sandbox-build-dir"]),
    ...(mayUseNetwork(build.derivation) ? networkEntries(context) : [loopbackHosts]),
  ];
  const entries = [
    ...standard.filter(({ path }) => !isConfigured(path)),
    ...processEntries(),
    ...extra,
    writable(settings["sandbox-build-dir"], folder),
    writable(store.directory.path, build.outputFolder),
    ...build.inputClosure.filter((path) => !outputs.has(path)).map((path) => storeEntry(store, path)),
  ];
  return { root, entries, shell: isConfigured("/bin/sh") ? undefined : hostShell(context) };
}

const hostShells = new WeakMap<Environment, HostShell>();

function hostShell({ env, events }: Context): HostShell {
  const shell = hostShells.get(env) ?? findHostShell(env);
  hostShells.set(env, shell);
  if (shell.kind === "other") {
    events.warn(
      "builders get this machine's /bin/sh, so their outputs may differ from those of Nix",
      "install busybox or bash",
    );
  }
  return shell;
}

function storeEntry(store: Store, path: StorePath): SandboxEntry {
  return readOnly(store.directory.print(path), physicalPath(store, path));
}

function processEntries(): SandboxEntry[] {
  // The kernel guards these by their owner alone, and root's builders are root to it.
  const controls = process.getuid?.() === 0 ? ["sys", "sysrq-trigger", "irq", "bus"] : [];
  return [writable("/proc"), ...controls.flatMap((name) => ifPresent(`/proc/${name}`))];
}

/** A read-only mount still lets a device be written to, but not its mode be changed. */
function deviceEntries(settings: Settings): SandboxEntry[] {
  const devices = ["full", "null", "random", "tty", "urandom", "zero"];
  if (effectiveSetting(settings, "system-features").includes("kvm")) devices.push("kvm");
  return [
    ...devices.flatMap((name) => ifPresent(`/dev/${name}`)),
    {
      kind: "file-system",
      path: "/dev/shm",
      type: "tmpfs",
      options: `size=${settings["sandbox-dev-shm-size"]}`,
    },
    { kind: "file-system", path: "/dev/pts", type: "devpts", options: "newinstance,mode=0620,ptmxmode=0666" },
    symlink("/dev/ptmx", "/dev/pts/ptmx"),
    symlink("/dev/fd", "/proc/self/fd"),
    ...["stdin", "stdout", "stderr"].map((name, fd) => symlink(`/dev/${name}`, `/proc/self/fd/${fd}`)),
  ];
}

function accountEntries(home: string): SandboxEntry[] {
  const { uid, gid } = sandboxUser;
  return [
    textFile(
      "/etc/passwd",
      `root:x:0:0:Nix build user:${home}:/noshell`,
      `nixbld:x:${uid}:${gid}:Nix build user:${home}:/noshell`,
      "nobody:x:65534:65534:Nobody:/:/noshell",
    ),
    textFile("/etc/group", "root:x:0:", `nixbld:!:${gid}:`, "nogroup:x:65534:"),
  ];
}

const loopbackHosts = textFile("/etc/hosts", "127.0.0.1 localhost", "::1 localhost");

function networkEntries(context: Context): SandboxEntry[] {
  return [
    textFile("/etc/nsswitch.conf", "hosts: files dns", "services: files"),
    ...["resolv.conf", "services", "hosts"].flatMap((name) => ifPresent(`/etc/${name}`)),
    ...ifPresent(certificates, certificateBundle(context)),
  ];
}

const certificates = "/etc/ssl/certs/ca-certificates.crt";

/** The entries of `sandbox-paths`. A path in the store brings its closure, and is read-only. */
async function configuredEntries(store: Store, words: readonly string[]): Promise<SandboxEntry[]> {
  const entries: SandboxEntry[] = [];
  for (const word of words) {
    const { path, source, optional } = parseSandboxPath(word);
    const object = store.directory.contains(source) ? store.directory.split(source) : undefined;
    if (object && (await store.queryPathInfo(object.path))) {
      entries.push(...(await closureOf(store, [object.path])).map((member) => storeEntry(store, member)));
      entries.push(readOnly(path, physicalPath(store, object.path) + object.rest));
    } else if (entryExists(source)) {
      entries.push(writable(path, source));
    } else if (!optional) {
      throw invalidSandboxPath(word, `'${source}' does not exist`, "a final '?' makes a path optional");
    }
  }
  return entries;
}

function parseSandboxPath(word: string): { path: string; source: string; optional: boolean } {
  const [, inside = "", source = inside, mark] = /^([^=]*?)(?:=(.*?))?(\?)?$/s.exec(word)!;
  const path = posix.resolve("/", inside);
  if (
    !inside.startsWith("/") ||
    !source.startsWith("/") ||
    path === "/" ||
    inside.split("/").includes("..")
  ) {
    throw invalidSandboxPath(
      word,
      "it needs absolute paths below '/', without '..'",
      "write PATH or INSIDE=OUTSIDE",
    );
  }
  return { path, source, optional: mark !== undefined };
}

function invalidSandboxPath(word: string, reason: string, hint: string): FirnError {
  return new FirnError("invalid-setting", `cannot use '${word}' of 'sandbox-paths': ${reason}`, { hint });
}
