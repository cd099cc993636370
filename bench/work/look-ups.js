// Asking a distant cache what it has.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createSecureServer } from "node:http2";
import { connect, createServer } from "node:net";
import { bothRun } from "../harness.js";
import { numberedPath } from "./store.js";

async function listen(bench, server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  bench.onClose(() => server.close());
  return server.address().port;
}

/** Leads to `port`, and holds all bytes back for half of the round trip in each direction. */
function distantRelay(port, roundTripMs) {
  return createServer({ noDelay: true }, (client) => {
    const server = connect({ port, host: "127.0.0.1", noDelay: true });
    const forward = (from, to) =>
      from
        .on("data", (bytes) => setTimeout(() => to.write(bytes), roundTripMs / 2))
        .on("close", () => setTimeout(() => to.destroy(), roundTripMs / 2))
        .on("error", () => {});
    forward(client, server);
    forward(server, client);
  });
}

/** A closure that is ten levels deep at 600 paths. The cache speaks HTTP/2 over TLS, and signs, as public ones do. */
async function distantCache(bench, count, roundTripMs) {
  const paths = Array.from({ length: count }, (_, index) => numberedPath(index));
  const entries = paths.map((path, index) => {
    bench.write(`seed/root${path}`, "x");
    const references = paths.slice(2 * index + 1, 2 * index + 3);
    return [path, "HASH", 120, "", references.length, ...references, ""].join("\n");
  });
  const hash = bench.run("seed", ["nix-hash", "--type", "sha256", bench.path(`seed/root${paths[0]}`)]);
  bench.run("seed", ["nix-store", "--load-db"], { input: entries.join("").replaceAll("HASH", hash) });
  bench.run("seed", ["nix-store", "--generate-binary-cache-key", "bench-1", "secret", "public"]);
  const folder = `file://${bench.path("cache")}?compression=none&secret-key=${bench.path("secret")}`;
  bench.run("seed", ["nix", "copy", "--to", folder, paths[0]]);

  const certify = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert";
  const subject = "-subj /CN=cache -addext subjectAltName=IP:127.0.0.1";
  bench.run("seed", ["openssl", ...`${certify} ${subject}`.split(" ")]);
  const read = (...name) => readFileSync(bench.path(...name));
  const server = createSecureServer({ key: read("key"), cert: read("cert") }, ({ url }, response) =>
    response.end(read("cache", url)),
  );
  const port = await listen(bench, distantRelay(await listen(bench, server), roundTripMs));
  const settings = {
    substituters: `https://127.0.0.1:${port}`,
    substitute: "true",
    "ssl-cert-file": bench.path("cert"),
    "trusted-public-keys": String(read("public")),
  };
  return { root: paths[0], flags: Object.entries(settings).flatMap((setting) => ["--option", ...setting]) };
}

async function lookUps(bench) {
  const { root, flags } = await distantCache(bench, 600, 50);
  // Both list what they would download on standard error.
  const listing = (command) => ["sh", "-c", 'exec "$@" 2>&1', "sh", ...command];
  return {
    contenders: bothRun(["nix-store", "--realise", "--dry-run", root, ...flags], listing),
    before: (user) => bench.remove(user),
    result: (output) => output.match(/\/nix\/store\/\S+/g).sort(),
  };
}

export const benchmarks = [
  { name: "look-ups", title: "600 look-ups in a cache 50 ms away", rounds: 7, prepare: lookUps },
];
