import { expect, test } from "vitest";
import { certify, startNginx, startProxy } from "../support/network.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

test.skipIf(lacks("nginx", "openssl"))("doctor says how it reached each cache, and what failed", async () => {
  const scratch = createScratch();
  const tls = await certify(scratch, ["cache.test"]);
  const { port } = await startNginx(
    scratch,
    tls,
    "location ~ nix-cache-info$ { return 200 'Priority: 1\\n'; } location /down { return 500; } location / { return 404; }",
  );
  const proxy = await startProxy(port, { login: "me:secret" });
  const env = { https_proxy: `me:secret@${proxy.address}`, SSL_CERT_FILE: tls.authority };
  const caches = "https://cache.test https://cache.test/down https://other.test";
  const { findings } = await scratch.firnJson(["doctor", "--substituters", caches], { env });

  const route = `through the proxy '${proxy.url}' of https_proxy, trusting the certificates in '${tls.authority}'`;
  expect(findings.filter(({ topic }) => topic === "cache")).toMatchObject([
    { status: "ok", message: `'https://cache.test' answers ${route}` },
    { status: "warning", message: expect.stringMatching(`fails ${route}: .*narinfo.*HTTP error 500`) },
    { status: "warning", message: expect.stringMatching(`fails ${route}: .*certificate is not trusted`) },
  ]);
});
