// A real nix-daemon, sshd and S3 server, each for the length of one test unless it says otherwise.
import { chmodSync, existsSync, mkdirSync } from "node:fs";
import { createServer } from "node:net";
import { userInfo } from "node:os";
import { dirname } from "node:path";
import aws4 from "aws4";
import { afterAll, onTestFinished, vi } from "vitest";
import { locate } from "./programs.js";

function keepRunning(scratch, program, args, env, atEnd = onTestFinished) {
  const running = scratch.spawn(program, args, { detached: true, env });
  /** Kills it with all that it has started. */
  const kill = async () => {
    if (running.child.exitCode === null && running.child.signalCode === null)
      process.kill(-running.child.pid, "SIGKILL");
    running.child.stdout.destroy();
    running.child.stderr.destroy();
    await running;
  };
  atEnd(kill);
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

/**
 * MinIO, which checks each request's signature, with one empty bucket named `bucket`. Call it at the top of a
 * test file, for the length of which it runs. `env` has the credentials, and `folder` the bucket's files.
 */
export async function startS3Server(scratch) {
  const [accessKeyId, secretAccessKey] = ["firn-tests", "not-a-secret"];
  const host = `127.0.0.1:${await freePort("127.0.0.1")}`;
  const env = {
    MINIO_ROOT_USER: accessKeyId,
    MINIO_ROOT_PASSWORD: secretAccessKey,
    // With these and --quiet, it listens on no other port and contacts nobody.
    MINIO_BROWSER: "off",
    MINIO_CALLHOME_ENABLE: "off",
    MINIO_UPDATE: "off",
  };
  const args = ["server", "--quiet", "--address", host, scratch.path("buckets")];
  keepRunning(scratch, locate("minio"), args, env, afterAll);

  const endpoint = `http://${host}`;
  await vi.waitFor(async () => {
    const request = { host, path: "/bucket", method: "PUT", service: "s3", region: "us-east-1" };
    const response = await fetch(`${endpoint}/bucket`, aws4.sign(request, { accessKeyId, secretAccessKey }));
    if (!response.ok) throw new Error(await response.text());
  }, 120_000);
  return {
    endpoint,
    env: { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey },
    folder: scratch.path("buckets/bucket"),
  };
}
