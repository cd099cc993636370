// The search of a channel's nixpkgs. As in the rehearsal, a proxy leads the public host names to loopback.
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { brotliCompressSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { certify, listen, startProxy } from "../support/network.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

const system = "x86_64-linux";

/** Each package tells when it is evaluated. */
const flake = (version) => `{ outputs = _: let
    make = name: builtins.trace "evaluating \${name}" { type = "derivation"; inherit name; meta.description = "Its\\nwords"; };
    set = rec {
      hello = make "hello-${version}";
      alias = make "alias-1";
      manual = make "manual-26.11.20260621.0123456";
      removed = throw "removed";
      open = { recurseForDerivations = true; "a.b" = make "inner-1"; unlisted = make "unlisted-1"; };
      closed.inner = make "closed-1";
    };
  in { legacyPackages = { ${system} = set; aarch64-linux = set; }; }; }`;

function listFor(version) {
  const names = {
    hello: `hello-${version}`,
    manual: "manual-26.11pre-git",
    'open."a.b"': "inner-1",
    "closed.inner": "closed-1",
    absent: "absent-1",
  };
  const entry = (name) => ({ meta: { description: "Its\nwords", platforms: [system] }, name, system });
  const packages = Object.fromEntries(Object.entries(names).map(([path, name]) => [path, entry(name)]));
  return JSON.stringify({ packages, version: "2" });
}

async function startChannel() {
  const scratch = createScratch();
  const files = new Map();
  let current;
  const tls = await certify(scratch, ["channels.nixos.org", "releases.nixos.org"]);
  const server = createServer(tls, ({ url, headers }, response) => {
    if (headers.host === "channels.nixos.org") {
      const location = `https://releases.nixos.org${current}/nixexprs.tar.xz`;
      return response.writeHead(302, { location, link: `<${location}>; rel="immutable"` }).end();
    }
    if (!files.has(url)) return response.writeHead(404).end();
    response.writeHead(200, url.endsWith(".br") ? { "content-encoding": "br" } : {}).end(files.get(url));
  });
  const proxy = await startProxy(await listen(server));
  Object.assign(scratch.env, { all_proxy: proxy.url, SSL_CERT_FILE: tls.authority });

  async function publish(version, list = listFor(version)) {
    current = `/nixpkgs/nixpkgs-26.11pre${version}`;
    scratch.write("nixpkgs/flake.nix", flake(version));
    await scratch.run("tar", ["-cJf", "nixexprs.tar.xz", "nixpkgs"]);
    files.set(`${current}/nixexprs.tar.xz`, readFileSync(scratch.path("nixexprs.tar.xz")));
    if (list) files.set(`${current}/packages.json.br`, brotliCompressSync(list));
  }
  async function search(...flags) {
    const channel = "https://channels.nixos.org/nixpkgs-unstable/nixexprs.tar.xz";
    const words = ["search", channel, "^", "--json", "--option", "system", system, ...flags];
    const { status, stdout, stderr } = await scratch.tryFirn(words);
    expect(status, stderr).toBe(0);
    return { stdout, stderr, evaluated: stderr.match(/(?<=trace: evaluating )[a-z]+/g) };
  }
  return { publish, search };
}

describe.skipIf(lacks("openssl", "xz"))("a channel's package list", () => {
  const everything = ["alias", "hello", "manual", "inner", "unlisted"];

  it("spares the evaluation of its packages, and changes no answer", async () => {
    const { publish, search } = await startChannel();
    await publish(1);
    const listed = await search();
    const evaluated = await search("--no-eval-cache");
    expect([listed.evaluated, evaluated.evaluated]).toEqual([["alias", "manual", "unlisted"], everything]);
    expect(listed.stdout).toBe(evaluated.stdout);
    expect(listed.stderr).toContain("skipped 1");
  });

  it("is that of the release at hand, wherever the channel has moved since", async () => {
    const { publish, search } = await startChannel();
    const versionOf = ({ stdout }) => JSON.parse(stdout)[`legacyPackages.${system}.hello`].version;
    await publish(1);
    await search("--no-eval-cache");
    await publish(2);
    expect(versionOf(await search())).toBe("1");
    expect(versionOf(await search("--refresh"))).toBe("2");
  });

  it.each([
    ["is missing", null, [], "404"],
    ["is cut short", listFor(0).slice(0, -40), [], "not valid JSON"],
    ["has a later format", listFor(0).replace('"version":"2"', '"version":"3"'), [], "version 2"],
    ["is for another system", listFor(0), ["--option", "system", "aarch64-linux"], `only for ${system}`],
  ])("is done without, with a notice, if it %s", async (_, list, flags, reason) => {
    const { publish, search } = await startChannel();
    await publish(1, list);
    const { evaluated, stderr } = await search(...flags);
    expect(evaluated).toEqual(everything);
    expect(stderr).toMatch(new RegExp(`without the channel's package list.*${reason}`));
  });

  it("is not used for an impure evaluation", async () => {
    const { publish, search } = await startChannel();
    await publish(1);
    expect((await search("--impure")).evaluated).toEqual(everything);
  });
});
