import { symlinkSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  parseFlakeReference,
  printFlakeReference,
  referenceFromAttributes,
  referenceToAttributes,
} from "../../src/flake/reference.ts";
import { createScratch } from "../support/scratch.js";
import { createRepository } from "../support/sources.js";

const rev = "0123456789abcdef0123456789abcdef01234567";
const narHash = "sha256-pQpattmS9VmO3ZIQUFn66az8GSmB4IvYhTTCFn6SUmo=";
const parse = (text, options) => referenceToAttributes(parseFlakeReference(text, options));

test.each([
  ["tools", { type: "indirect", id: "tools" }, "flake:tools"],
  [`tools/stable/${rev}`, { type: "indirect", id: "tools", ref: "stable", rev }, `flake:tools/stable/${rev}`],
  ["github:me/it/v1.0?dir=lib", { type: "github", owner: "me", repo: "it", ref: "v1.0", dir: "lib" }],
  ["github:me/it/a/b", { type: "github", owner: "me", repo: "it", ref: "a/b" }, "github:me/it/a%2Fb"],
  [`gitlab:me/it/${rev}?host=git.test`, { type: "gitlab", owner: "me", repo: "it", rev, host: "git.test" }],
  ["sourcehut:~me/it", { type: "sourcehut", owner: "~me", repo: "it" }],
  [
    "git+ssh://git@h.test/it?ref=refs/heads/x&submodules=1",
    { type: "git", url: "ssh://git@h.test/it", ref: "refs/heads/x", submodules: true },
  ],
  ["git://h.test/it?z=1&a=2", { type: "git", url: "git://h.test/it?a=2&z=1" }, "git://h.test/it?a=2&z=1"],
  ["git+file:///a b/é", { type: "git", url: "file:///a%20b/%C3%A9" }, "git+file:///a%20b/%C3%A9"],
  ["/a b?lastModified=5", { type: "path", path: "/a b", lastModified: 5 }, "path:/a%20b?lastModified=5"],
  ["https://h.test/latest", { type: "tarball", url: "https://h.test/latest" }],
  ["file+https://h.test/a.zip", { type: "file", url: "https://h.test/a.zip" }, "https://h.test/a.zip"],
  [
    `https://h.test/a?narHash=${narHash}`,
    { type: "tarball", url: "https://h.test/a", narHash },
    `https://h.test/a?narHash=${narHash.replace("=", "%3D")}`,
  ],
])("%s is read and printed", (text, attributes, printed = text) => {
  expect(parse(text)).toEqual(attributes);
  expect(printFlakeReference(referenceFromAttributes(attributes))).toBe(printed);
});

test("any folder and subfolder survive being printed and read", () => {
  const name = fc.string({ unit: "binary", minLength: 1 }).filter((text) => !/[/\0]/.test(text));
  fc.assert(
    fc.property(fc.array(name, { minLength: 1 }), name, (names, dir) => {
      const attributes = { type: "path", path: `/${names.join("/")}`, dir };
      expect(parse(printFlakeReference(referenceFromAttributes(attributes)))).toEqual(attributes);
    }),
    { seed: 1 },
  );
});

test("where it is not a flake, a plain URL is a tarball or a file by its extension", () => {
  const typeOf = (text) => parse(text, { isFlake: false }).type;
  expect(
    ["a.tar.zst", "a.tgz", "a.zip", "a.json", "a"].map((name) => typeOf(`https://h.test/${name}`)),
  ).toEqual(["tarball", "tarball", "tarball", "file", "file"]);
  expect(typeOf("tarball+https://h.test/a")).toBe("tarball");
});

test("git's user@host:path becomes an ssh URL", () => {
  expect(referenceFromAttributes({ type: "git", url: "git@h.test:me/it.git" }).input.url).toBe(
    "ssh://git@h.test/me/it.git",
  );
});

test.each([
  ["github:me", /names no repository/],
  [`github:me/it/main?rev=${rev}`, /both the ref/],
  ["github:me/it?foo=1", /unknown parameter 'foo'/],
  ["git+https://h.test/it?ref=--upload-pack=x", /invalid Git branch\/tag name/],
  ["git+https://h.test/it?rev=abc123", /full commit hash/],
  ["git+ssh://-oProxyCommand=x/it", /host is not valid/],
  ["file://relative/a.tar", /has no host/],
  ["file+git:///a", /unsupported/],
  ["./relative", /not an absolute path/],
  ["path:/100%", /percent-encoded/],
  ["tools#hello", /fragment/],
])("%s is refused", (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test.each([
  [{ url: "x" }, /no 'type'/],
  [{ type: "svn" }, /not supported/],
  [{ type: "git" }, /needs the attribute 'url'/],
  [{ type: "git", url: "/a", owner: "me" }, /no attribute 'owner'/],
  [{ type: "git", url: "/a", shallow: "yes" }, /must be a Boolean/],
  [{ type: "git", url: "--upload-pack=x:y" }, /host is not valid/],
  [{ type: "path", path: "/a", lastModified: -1 }, /natural number/],
])("the attributes %j are refused", (attributes, message) => {
  expect(() => referenceFromAttributes(attributes)).toThrow(message);
});

test("a path on the command line is the nearest flake above it, within its repository", () => {
  const scratch = createScratch();
  const { folder } = createRepository(scratch, "repo", { "sub/flake.nix": "", "sub/deep/file": "" });
  scratch.write("flake.nix", "");
  symlinkSync(`${folder}/sub`, scratch.path("link"));
  const inRepository = { type: "git", url: `file://${folder}`, dir: "sub" };

  for (const text of ["./repo/sub/deep", "./link", "./repo/sub/flake.nix", "./repo?dir=sub"]) {
    expect(parse(text, { cwd: scratch.folder })).toEqual(inRepository);
  }
  expect(parse("path:repo", { cwd: scratch.folder })).toEqual({ type: "path", path: folder });
  expect(() => parse(".", { cwd: folder })).toThrow(/there is no flake.nix/);
});
