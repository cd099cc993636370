// Caches as they pass between Firn and real Nix, and behind a real web server.
import { beforeAll, describe, expect, test } from "vitest";
import { generateKeyPair, parseSecretKey, publicKeyOf } from "../../../src/formats/signature.ts";
import { copyClosure } from "../../../src/store/copy.ts";
import { Substituters } from "../../../src/store/substitution/substituters.ts";
import { fillCache, keys, objectOf, openForTest, serveFolder } from "../../support/caches.js";
import { certify, startNginx, startProxy } from "../../support/network.js";
import { lacks } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";

const library = objectOf("library");
const app = objectOf("app", [library]);
const secondKeys = generateKeyPair("firn-2");

async function substitute(root, context) {
  const store = await openForTest(root, context);
  const caches = new Substituters(store, context);
  const failures = await caches.fetch([app.path]).finally(() => caches.close());
  return { store, failed: failures.size > 0, said: JSON.stringify(context.emitted) };
}

describe.skipIf(lacks("nix"))("with real Nix", () => {
  const scratch = createScratch({ privateRoot: true });
  const nix = (...args) => scratch.nix(["nix", ...args, "--option", "substitute", "true"]);
  let nixKey;

  beforeAll(async () => {
    await nix(
      "copy",
      "--no-check-sigs",
      "--from",
      `file://${await fillCache(scratch, "seed", [library, app])}`,
      app.full,
    );
    await scratch.nix(["nix-store", "--generate-binary-cache-key", "nix-1", "nix.secret", "nix.public"]);
    nixKey = scratch.read("nix.public");
    scratch.write("second.secret", secondKeys.secretKey);
  });

  test("each reads the other's keys", async () => {
    expect(publicKeyOf(parseSecretKey(scratch.read("nix.secret")))).toBe(nixKey);
    expect(await scratch.nix(["nix", "key", "convert-secret-to-public"], { input: keys.secretKey })).toBe(
      keys.publicKey,
    );
  });

  test.each(["xz", "zstd", "bzip2", "br", "gzip", "none"])(
    "a signed closure goes there and back in %s",
    async (format) => {
      const at = (name) => scratch.path(format, name);
      const verify = (root, key) =>
        nix("store", "verify", "--store", root, "-r", "-n", "1", "--trusted-public-keys", key, app.full);
      await nix(
        "copy",
        "--to",
        `file://${at("by-nix")}?compression=${format}&secret-key=${scratch.path("nix.secret")}`,
        app.full,
      );
      const context = scratch.context({
        substituters: (await serveFolder(at("by-nix"))).url,
        "trusted-public-keys": nixKey,
      });
      const { store, failed } = await substitute(at("firn"), context);
      expect(failed).toBe(false);
      await verify(at("firn"), nixKey);

      const { url } = await serveFolder(at("by-firn"));
      await copyClosure(
        store,
        await openForTest(`${url}?compression=${format}&secret-key=second.secret`, context),
        [app.path],
        context,
      );
      await nix(
        "copy",
        "--from",
        url,
        "--to",
        at("nix"),
        "--trusted-public-keys",
        secondKeys.publicKey,
        app.full,
      );
      await verify(at("nix"), secondKeys.publicKey);
    },
  );
});

test.skipIf(lacks("nginx", "openssl"))(
  "behind nginx with TLS and a password, directly and through a proxy",
  async () => {
    const scratch = createScratch({ privateRoot: true });
    const folder = await fillCache(scratch, "cache", [library, app]);
    const tls = await certify(scratch);
    scratch.write("passwords", "me:{PLAIN}open sesame\n");
    const { port } = await startNginx(
      scratch,
      tls,
      `root ${folder}; ssl_client_certificate ${tls.authority}; ssl_verify_client optional;
      auth_basic $realm; auth_basic_user_file passwords;`,
      "gzip on; gzip_types *; map $ssl_client_verify $realm { SUCCESS off; default cache; }",
    );

    const attempt = (root, password, variables, parameters = "") => {
      const netrc = scratch.write("netrc", `machine 127.0.0.1 login me password "${password}"`);
      const settings = {
        substituters: `https://127.0.0.1:${port}${parameters}`,
        "trusted-public-keys": keys.publicKey,
        "netrc-file": netrc,
      };
      return substitute(
        scratch.path(root),
        scratch.context(settings, { env: { ...scratch.env, ...variables } }),
      );
    };
    const trusting = { NIX_SSL_CERT_FILE: tls.authority };
    expect(await attempt("a", "open sesame", {})).toMatchObject({
      failed: true,
      said: expect.stringContaining("ssl-cert-file"),
    });
    const refused = await attempt("a", "wrong sesame", trusting);
    expect(refused).toMatchObject({ failed: true, said: expect.stringContaining("401") });
    expect(refused.said).not.toContain("sesame");
    expect((await attempt("a", "open sesame", trusting)).failed).toBe(false);

    expect(
      (await attempt("c", "", trusting, "?tls-certificate=tls.crt&tls-private-key=tls.key")).failed,
    ).toBe(false);

    const proxy = await startProxy(port);
    expect((await attempt("b", "open sesame", { ...trusting, https_proxy: proxy.url })).failed).toBe(false);
    expect(proxy.tunnels).toContain(`127.0.0.1:${port}`);
  },
);
