// A real nix-daemon and a real sshd, each for the length of one test.
import { chmodSync, existsSync, mkdirSync } from "node:fs";
import { createServer } from "node:net";
import { userInfo } from "node:os";
import { dirname } from "node:path";
import { onTestFinished, vi } from "vitest";
import { locate } from "./programs.js";

function keepRunning(scratch, program, args, env) {
  const running = scratch.spawn(program, args, { detached: true, env });
  /** Kills it with all that it has started. */
  const kill = async () => {
    if (running.child.exitCode === null && running.child.signalCode === null)
      process.kill(-running.child.pid, "SIGKILL");
    running.child.stdout.destroy();
    running.child.stderr.destroy();
    await running;
  };
  onTestFinished(kill);
  return { child: running.child, kill };
}

/** Serves the scratch store at its usual socket, where Firn finds it unless the store has a private root. */
export async function startDaemon(scratch) {
  const socket = scratch.path("var/nix/daemon-socket/socket");
  const { kill } = keepRunning(scratch, "nix-daemon", [], { NIX_DAEMON_SOCKET_PATH: socket });
  await vi.waitUntil(() => existsSync(socket), { timeout: 60_000 });
  return { socket, kill };
}

/** A daemon whose store is out of the reach of `plainUser`, whom it does not trust. It takes root. */
export async function startDaemonForOthers(scratch) {
  for (const folder of ["store", "var"]) mkdirSync(scratch.path(folder));
  const { socket } = await startDaemon(scratch);
  chmodSync(socket, 0o666);
  chmodSync(dirname(socket), 0o755);
}

async function freePort(host) {
  const server = createServer();
  await new Promise((resolve, reject) => server.on("error", reject).listen(0, host, resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Lets the current user in with a key, to a Nix that has the scratch configuration. */
export async function startSshd(scratch, { host = "127.0.0.1" } = {}) {
  for (const key of ["host-key", "key"])
    await scratch.run("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-C", "", "-f", key]);
  if (process.getuid() === 0) mkdirSync("/run/sshd", { recursive: true });
  const port = await freePort(host);
  const variables = Object.entries(scratch.env).map(([name, value]) => `"${name}=${value}"`);
  const config = scratch.write(
    "sshd.conf",
    `Port ${port}
     ListenAddress ${host}
     HostKey ${scratch.path("host-key")}
     AuthorizedKeysFile ${scratch.path("key.pub")}
     PidFile none
     StrictModes no
     UsePAM no
     PasswordAuthentication no
     KexAlgorithms curve25519-sha256
     SetEnv ${variables.join(" ")}\n`,
  );
  const { child, kill } = keepRunning(scratch, locate("sshd"), ["-D", "-e", "-f", config]);
  let log = "";
  child.stderr.on("data", (chunk) => (log += chunk));
  await vi.waitUntil(() => log.includes("listening"), { timeout: 60_000 });

  const hostKey = Buffer.from(scratch.read("host-key.pub")).toString("base64");
  const address = `${userInfo().username}@${host.includes(":") ? `[${host}]` : host}:${port}`;
  return {
    address,
    hostKey,
    key: scratch.path("key"),
    pid: child.pid,
    kill,
    uri: (scheme) =>
      `${scheme}://${address}?ssh-key=${scratch.path("key")}&base64-ssh-public-host-key=${hostKey}`,
    logins: () => log.match(/Accepted publickey/g)?.length ?? 0,
  };
}

/** Keeps ssh from the configuration and the agent of whoever runs the tests. */
export const sshEnvironment = { NIX_SSHOPTS: "-F /dev/null -oIdentitiesOnly=yes" };
