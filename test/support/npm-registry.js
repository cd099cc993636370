// A small npm registry on loopback.
import { createHash } from "node:crypto";
import { createServer } from "node:http";
import { basename } from "node:path";
import { gzipSync } from "node:zlib";
import { Header } from "tar";

/** A gzipped tarball of `files`, by path. A file is its text, or a tar header's fields with `content`. */
export function tarball(files) {
  const blocks = Object.entries(files).flatMap(([path, file]) => {
    const { content = "", ...fields } = typeof file === "string" ? { content: file } : file;
    const body = Buffer.from(content);
    const header = new Header({
      path,
      type: "File",
      mode: 0o644,
      mtime: new Date(0),
      size: body.length,
      ...fields,
    });
    header.encode();
    return [header.block, body, Buffer.alloc(-body.length & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

export const integrityOf = (bytes, algorithm = "sha512") =>
  `${algorithm}-${createHash(algorithm).update(bytes).digest("base64")}`;

const tarballPath = (name, version) => `${name}/-/${basename(name)}-${version}.tgz`;

/** Starts a registry. `env` points npm at it, and `requests` lists the paths that were asked for. */
export async function startRegistry({ search = false, token } = {}) {
  const documents = new Map();
  const tarballs = new Map();
  const requests = [];
  const resultsFor = (query) => ({
    objects: [...documents.values()]
      .filter(({ name }) => name.includes(query.get("text")))
      .slice(0, Number(query.get("size")))
      .map(({ versions }) => ({ package: { maintainers: [], ...Object.values(versions).at(-1) } })),
  });
  const server = createServer((request, response) => {
    const path = decodeURIComponent(request.url.slice(1));
    requests.push(path);
    if (token && request.headers.authorization !== `Bearer ${token}`)
      return response.writeHead(401).end("{}");
    const isSearch = search && path.startsWith("-/v1/search?");
    const document = isSearch
      ? resultsFor(new URLSearchParams(request.url.split("?")[1]))
      : documents.get(path);
    const body = tarballs.get(path) ?? JSON.stringify(document);
    response.writeHead(body ? 200 : 404, { "content-type": "application/json" }).end(body ?? "{}");
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const url = `http://127.0.0.1:${server.address().port}/`;

  return {
    url,
    requests,
    env: {
      npm_config_offline: "false",
      npm_config_registry: url,
      npm_config_noproxy: "127.0.0.1",
      npm_config_fetch_retries: "0",
    },

    /** Adds a version and gives its lock entry. `served` is sent in place of the true tarball. */
    publish(manifest, files = {}, { tag = "latest", served } = {}) {
      const { name, version } = manifest;
      const all = Object.entries({ "package.json": JSON.stringify(manifest), ...files });
      const bytes = tarball(Object.fromEntries(all.map(([path, file]) => [`package/${path}`, file])));
      const path = tarballPath(name, version);
      const integrity = integrityOf(bytes);
      tarballs.set(path, served ?? bytes);
      const document = documents.get(name) ?? { name, versions: {}, "dist-tags": {} };
      document.versions[version] = { ...manifest, dist: { integrity, tarball: url + path } };
      document["dist-tags"][tag] = version;
      documents.set(name, document);
      return { version, integrity };
    },

    tarballOf: (name, version) => tarballs.get(tarballPath(name, version)),

    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}

/** Publishes a stand-in for Node, which tells its programs that it is `version`. Gives its lock entry. */
export function publishNode(registry, version) {
  const script = `#!/bin/sh\nPINNED_NODE=${version} exec '${process.execPath}' "$@"\n`;
  return registry.publish({ name: "node-any", version, bin: { node: "bin/node" } }, { "bin/node": script });
}
