// A user without root or rights to /nix, whoever runs the tests. The machine's own /nix is hidden from them.
import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { findLaunchTools } from "../../src/store/rootless/launch-tools.ts";
import { lacks } from "./programs.js";

const isRoot = process.getuid() === 0;
const [uid, gid] = isRoot ? [54321, 54322] : [process.getuid(), process.getgid()];

/** For `skipIf`. */
export function lacksNamespaces() {
  return !findLaunchTools(process.env).available || lacks("setpriv", "busybox");
}

/** Hands the scratch folder over to the user. `namespaces: false` forbids them user namespaces. */
export function plainUser(scratch, { namespaces = true } = {}) {
  const [ownCheckout, ownNode] = [join(import.meta.dirname, "../.."), process.execPath];
  // Root's checkout and Node may lie where the user cannot reach them.
  const [checkout, node] = isRoot
    ? [scratch.path("checkout"), scratch.write("node", "")]
    : [ownCheckout, ownNode];
  const dropRoot = `mount --rbind "$1" "$2"; mount --bind "$3" "$4"; shift 4; exec setpriv --reuid ${uid} --regid ${gid} --clear-groups "$@"`;
  const confine = `
    [ ! -d /nix ] || mount -t tmpfs -o ro none /nix
    ${namespaces ? "" : "echo 1 > /proc/sys/user/max_user_namespaces"}
    exec unshare --map-user=${uid} --map-group=${gid} "$@"`;
  const prefix = [
    ...(isRoot
      ? ["--mount", "sh", "-ec", dropRoot, "-", ownCheckout, checkout, ownNode, node, "unshare"]
      : []),
    ...["--map-root-user", "--mount", "sh", "-ec", confine, "-"],
  ];
  if (isRoot) {
    mkdirSync(checkout, { recursive: true });
    execFileSync("chown", ["-hR", `${uid}:${gid}`, scratch.folder]);
  }
  const firn = [node, join(checkout, "bin/firn.js")];
  return {
    uid,
    gid,
    spawn: (command, options) => scratch.spawn("unshare", [...prefix, ...command], options),
    run: (command, options) => scratch.run("unshare", [...prefix, ...command], options),
    /** The start of a command that runs Firn. */
    firn,
  };
}
