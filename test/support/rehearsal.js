// A new user's first commands with nixpkgs. Firn has its default settings, and the public hosts that those name
// are one nginx on loopback, behind a proxy that leads nowhere else. It answers as their configuration in the
// repositories NixOS/infra and NixOS/nixos-channel-scripts has it.
import { mkdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import { brotliCompressSync } from "node:zlib";
import { writeNar } from "../../src/formats/nar/write.ts";
import { diskTree } from "../../src/system/files/file-tree.ts";
import { collectBytes } from "../../src/system/text/bytes.ts";
import { fillCache, keys, objectOf } from "./caches.js";
import { certify, startNginx, startProxy } from "./network.js";
import { lacksNamespaces, plainUser } from "./plain-user.js";
import { lacks } from "./programs.js";
import { createScratch } from "./scratch.js";

const rev = "0123456789abcdef0123456789abcdef01234567";
const lastModified = 1782000000;
const release = "nixpkgs/nixpkgs-26.11pre1.0123456789ab";
const tarballUrl = `https://releases.nixos.org/${release}/nixexprs.tar.xz`;

export const lacksRehearsal = () => lacksNamespaces() || lacks("nginx", "openssl", "xz", "nix-instantiate");

/** Publishes the folder as the channel, with `hello` in its package list and under the path that Nix gives it. */
async function startServices(nixpkgs) {
  const scratch = createScratch({ privateRoot: true });
  const tarball = scratch.path("releases.nixos.org", release, "nixexprs.tar.xz");
  mkdirSync(dirname(tarball), { recursive: true });
  await scratch.run("tar", ["-I", "xz -1 -T0", "-cf", tarball, "-C", dirname(nixpkgs), basename(nixpkgs)]);

  const expression = `with (import ${nixpkgs} { config = { }; overlays = [ ]; }).hello; [ outPath name meta ]`;
  const [out, name, meta] = JSON.parse(
    await scratch.nix(["nix-instantiate", "--eval", "--strict", "--json", "--expr", expression]),
  );
  const list = JSON.stringify({ packages: { hello: { meta, name } }, version: "2" });
  scratch.write(`releases.nixos.org/${release}/packages.json.br`, brotliCompressSync(list));
  const library = objectOf("library");
  scratch.write("hello/bin/hello", `#!/bin/sh\ntest -f ${library.full} && echo Hello, world!\n`, 0o755);
  const hello = objectOf("hello", [library], await collectBytes(writeNar(diskTree, scratch.path("hello"))));
  hello.info.path = basename(out);
  await fillCache(scratch, "cache.nixos.org", [library, hello], "compression=xz");
  scratch.write("cache.nixos.org/nix-cache-info", "StoreDir: /nix/store\nWantMassQuery: 1\nPriority: 40\n");

  const tls = await certify(scratch, ["channels.nixos.org", "releases.nixos.org", "cache.nixos.org"]);
  const nginx = await startNginx(
    scratch,
    tls,
    `root $host;
    location ~ json.br$ { add_header Content-Encoding br; }
    location = /nixpkgs-unstable/nixexprs.tar.xz {
      add_header Link '<${tarballUrl}?rev=${rev}&lastModified=${lastModified}>; rel="immutable"';
      return 302 ${tarballUrl};
    }`,
  );
  return { nginx, authority: scratch.read("tls-ca.crt"), proxy: await startProxy(nginx.port) };
}

/** `nixpkgs` is a folder with a flake whose package `hello` is described as a greeting. */
export async function rehearse(nixpkgs, expect) {
  const { nginx, authority, proxy } = await startServices(nixpkgs);
  const scratch = createScratch({ privateRoot: true });
  delete scratch.env.NIX_REMOTE;
  scratch.write("etc/nix.conf", `extra-trusted-public-keys = ${keys.publicKey}\n`);
  Object.assign(scratch.env, { all_proxy: proxy.url, SSL_CERT_FILE: scratch.write("ca.pem", authority) });
  const user = plainUser(scratch);
  async function firn(words) {
    const result = await user.spawn([...user.firn, ...words.split(" ")]);
    expect(result.status, result.stderr).toBe(0);
    return result;
  }
  const greeting = "Hello, world!\n";
  const found = expect.stringMatching(/\bhello\b/);

  // With -v, a pipe gets a line for each step that a terminal shows with a spinner.
  const first = await firn("-v run nixpkgs#hello");
  expect(first.stdout).toBe(greeting);
  for (const step of [
    "downloading 'https://channels",
    "unpacking",
    "evaluating",
    "asking the cache",
    "copying path",
  ])
    expect(first.stderr).toContain(step);
  expect(await firn("search nixpkgs greeting")).toMatchObject({
    stdout: found,
    stderr: expect.stringContaining("indexing"),
  });
  await firn("env install hello");
  expect(await user.run([scratch.path("home/.local/state/firn/profile/bin/hello")])).toBe(greeting.trim());
  const { locked } = JSON.parse((await firn("flake metadata nixpkgs --json")).stdout);
  expect(locked).toMatchObject({ type: "tarball", url: tarballUrl, rev, lastModified });

  const answers = (host) =>
    nginx.requests().flatMap((request) => (request.host === host ? request.status : []));
  expect(new Set(nginx.requests().map(({ protocol }) => protocol))).toEqual(new Set(["HTTP/2.0"]));
  expect([...new Set(proxy.tunnels)]).toEqual(
    ["channels", "releases", "cache"].map((name) => `${name}.nixos.org:443`),
  );
  const hasPackageList = scratch.context().settings.system === "x86_64-linux";
  const downloads = Array(hasPackageList ? 2 : 1).fill("200");
  expect([answers("releases.nixos.org"), answers("cache.nixos.org")]).toEqual([
    downloads,
    Array(5).fill("200"),
  ]);

  // When tarball-ttl has passed, a channel that has not moved costs no download.
  await firn("run nixpkgs#hello --tarball-ttl 0");
  expect(answers("releases.nixos.org")).toEqual([...downloads, "304"]);

  await nginx.stop();
  await firn("env remove hello");
  for (const flags of ["--offline", "--tarball-ttl 0 --download-attempts 1"]) {
    expect((await firn(`run nixpkgs#hello ${flags}`)).stdout).toBe(greeting);
    expect(await firn(`search nixpkgs greeting ${flags}`)).toMatchObject({
      stdout: found,
      stderr: expect.not.stringContaining("indexing"),
    });
    await firn(`env install nixpkgs#hello ${flags}`);
  }
}
