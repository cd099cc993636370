// Whom to trust. Where no bundle is named, that is whoever the system, curl or Node has been told to trust.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import type { SecureContext } from "node:tls";
import { remember } from "../../concurrency.ts";
import { type Context, withSettings } from "../../context.ts";
import { FirnError, toFirnError } from "../../errors.ts";
import type { Identity } from "../types.ts";

/** Those of Debian, Fedora, openSUSE, macOS and Nix's installer. Most other systems use one of these names. */
const systemBundles = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",
  "/etc/ssl/ca-bundle.pem",
  "/etc/ssl/cert.pem",
  "/nix/var/nix/profiles/default/etc/ssl/certs/ca-bundle.crt",
];

export interface Authorities {
  /** Bundles, and folders of certificates under the names that OpenSSL looks for. */
  readonly paths: readonly string[];
  /** The system has no bundle, so the list that Node comes with stands in for one. */
  readonly withNodes: boolean;
  /** The user has named the one bundle to trust. */
  readonly isNamed: boolean;
}

/** The one bundle for another program to trust: the one that the user has named, or else the system's. */
export function certificateBundle({ settings, cwd }: Pick<Context, "settings" | "cwd">): string | undefined {
  const named = settings["ssl-cert-file"];
  return named ? resolve(cwd, named) : systemBundles.find((path) => existsSync(path));
}

export function findAuthorities(context: Context): Authorities {
  const { settings, env, cwd } = context;
  const bundle = certificateBundle(context);
  if (settings["ssl-cert-file"]) return { paths: [bundle!], withNodes: false, isNamed: true };
  const paths = [
    bundle,
    env.CURL_CA_BUNDLE,
    ...(env.SSL_CERT_DIR ?? "").split(delimiter),
    env.NODE_EXTRA_CA_CERTS,
  ]
    .flatMap((path) => (path ? resolve(cwd, path) : []))
    .filter((path) => existsSync(path));
  return { paths: [...new Set(paths)], withNodes: !bundle, isNamed: false };
}

/** Trusts more bundles or folders. They add to the others, since a company's server may send on to a public one. */
export function alsoTrusting(paths: readonly (string | undefined)[], context: Context): Context {
  if (!paths.some(Boolean)) return context;
  const all = [...paths, context.settings["ssl-cert-file"], context.env.SSL_CERT_DIR].filter(Boolean);
  const env = { ...context.env, SSL_CERT_DIR: all.join(delimiter) };
  return withSettings({ ...context, env }, { "ssl-cert-file": "" });
}

/** The authorities in words, as in "'/etc/ssl/cert.pem' and Node's own list". */
export function showAuthorities({ paths, withNodes }: Authorities): string {
  return [...paths.map((path) => `'${path}'`), ...(withNodes ? ["Node's own list"] : [])].join(" and ");
}

/** All that a secure context depends on, found without a look at the disk. */
export function trustKey({ settings, env, cwd }: Context, identity: Identity | undefined): string {
  const variables = [env.CURL_CA_BUNDLE, env.SSL_CERT_DIR, env.NODE_EXTRA_CA_CERTS];
  return JSON.stringify([settings["ssl-cert-file"], variables, identity, cwd]);
}

const secureContexts = new Map<string, Promise<SecureContext>>();

/** Parsing a system's bundle takes 30 ms, so all connections share the result. */
export function secureContextFor(context: Context, identity?: Identity): Promise<SecureContext> {
  return remember(secureContexts, trustKey(context, identity), async () => {
    const authorities = findAuthorities(context);
    const tls = await import("node:tls");
    const options = {
      ca: [...readAuthorities(authorities, context), ...(authorities.withNodes ? tls.rootCertificates : [])],
      // As in curl, a company's intermediate authority can be trusted without its root.
      allowPartialTrustChain: true,
    };
    if (!identity) return tls.createSecureContext(options);
    const { certificate, key = certificate } = identity;
    const read = (path: string): Buffer => readFileSync(resolve(context.cwd, path));
    return reading(`the client certificate '${certificate}' or its key`, () =>
      tls.createSecureContext({ ...options, cert: read(certificate), key: read(key) }),
    );
  });
}

function readAuthorities({ paths, isNamed }: Authorities, { events }: Context): string[] {
  const certificates = paths.flatMap((path) => {
    try {
      return reading(`the CA bundle '${path}'`, () => certificatesAt(path));
    } catch (error) {
      if (isNamed) throw error;
      events.warn(toFirnError(error).message);
      return [];
    }
  });
  return [...new Set(certificates)];
}

/** One by one, since Node stops reading a bundle at the first that is damaged. */
function certificatesAt(path: string): string[] {
  const read = (file: string): string[] =>
    readFileSync(file, "latin1").match(/-----BEGIN [\w ]*CERTIFICATE-----[^-]+-----END [\w ]+-----/g) ?? [];
  if (statSync(path).isDirectory()) {
    const files = readdirSync(path).flatMap((name) =>
      /^[\da-f]{8}\.\d+$/.test(name) ? join(path, name) : [],
    );
    return files.filter((file) => existsSync(file)).flatMap(read);
  }
  const certificates = read(path);
  if (certificates.length === 0) throw new Error("it has no certificate in PEM form");
  return certificates;
}

/** The error is never "file-not-found", which callers take to be about the URL. */
function reading<T>(what: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw new FirnError("invalid-setting", toFirnError(cause, `read ${what}`).message, { cause });
  }
}
