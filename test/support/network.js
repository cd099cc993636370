// Certificates, nginx and proxies on loopback, each for the length of one test.
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { connect, createServer, isIP } from "node:net";
import { onTestFinished, vi } from "vitest";
import { locate } from "./programs.js";

/** A new authority in the file `authority`, and its certificate for the hosts, as `key` and `cert` and in `file`. */
export async function certify(scratch, hosts = ["127.0.0.1"], name = "tls") {
  const create = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
  const openssl = (words) => scratch.run("openssl", `${create} ${words}`.split(" "));
  const names = hosts.map((host) => `${isIP(host) ? "IP" : "DNS"}:${host}`);
  await openssl(`-subj /CN=${name}-authority -keyout ${name}-ca.key -out ${name}-ca.crt`);
  await openssl(
    `-subj /CN=${name} -addext subjectAltName=${names} -CA ${name}-ca.crt -CAkey ${name}-ca.key -keyout ${name}.key -out ${name}.crt`,
  );
  const [key, cert] = [scratch.read(`${name}.key`), scratch.read(`${name}.crt`)];
  return {
    authority: scratch.path(`${name}-ca.crt`),
    key,
    cert,
    file: scratch.write(`${name}.pem`, key + cert),
  };
}

/** Starts any server of Node's, and gives its port. */
export async function listen(server) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** A port that nothing listens on. */
export async function unusedPort() {
  const server = createServer();
  const port = await listen(server);
  await once(server.close(), "close");
  return port;
}

/**
 * nginx with TLS and HTTP/2. `server` and `http` are more of those blocks. `requests` gives the log, with the
 * fields connection, protocol, host, target, status.
 */
export async function startNginx(scratch, tls, server, http = "") {
  const port = await unusedPort();
  const temporaries = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (name) => `${name}_temp_path nginx-${name};`,
  );
  scratch.write(
    "nginx.conf",
    `daemon off; master_process off; pid nginx.pid; events {}
    http { ${temporaries.join(" ")} ${http}
      log_format fields '$connection $server_protocol $host $request_uri $status'; access_log nginx.log fields;
      server { listen 127.0.0.1:${port} ssl http2; ssl_protocols TLSv1.2 TLSv1.3;
        ssl_certificate ${tls.file}; ssl_certificate_key ${tls.file}; ${server} } }`,
  );
  const nginx = scratch.spawn(locate("nginx"), ["-p", scratch.folder, "-c", "nginx.conf", "-e", "stderr"]);
  const stop = () => (nginx.child.kill(), nginx);
  onTestFinished(stop);
  const started = vi.waitUntil(() => existsSync(scratch.path("nginx.pid")) || nginx.child.exitCode, {
    timeout: 20_000,
  });
  if ((await started) !== true) throw new Error((await nginx).stderr);
  const requests = () =>
    [...scratch.read("nginx.log").matchAll(/^(\S+) (\S+) (\S+) (\S+) (\S+)$/gm)].map(
      ([, connection, protocol, host, target, status]) => ({ connection, protocol, host, target, status }),
    );
  return { port, url: `https://127.0.0.1:${port}`, requests, stop };
}

/** Joins a client to a port on loopback. */
export function relay(client, port) {
  const server = connect(port, "127.0.0.1");
  client.on("error", () => server.destroy()).pipe(server);
  server.on("error", () => client.destroy()).pipe(client);
}

/** A web proxy whose tunnels all lead to `port` on loopback, whatever is asked for. `tunnels` has what was. */
export async function startProxy(port, { tls, login } = {}) {
  const tunnels = [];
  const server = tls ? createHttpsServer(tls) : createHttpServer();
  server.on("connect", ({ url, headers }, client) => {
    if (login && headers["proxy-authorization"] !== `Basic ${btoa(login)}`)
      return client.end("HTTP/1.1 407 Proxy Authentication Required\r\n\r\n");
    tunnels.push(url);
    client.write("HTTP/1.0 200 Connection established\r\n\r\n");
    relay(client, port);
  });
  const address = `127.0.0.1:${await listen(server)}`;
  return { address, url: `${tls ? "https" : "http"}://${address}`, tunnels };
}
