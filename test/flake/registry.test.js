import { expect, test } from "vitest";
import { parseFlakeReference, printFlakeReference } from "../../src/flake/reference.ts";
import { Registries, sharedRegistries } from "../../src/flake/registry/registry.ts";
import { editRegistry, userRegistryPath } from "../../src/flake/registry/registry-file.ts";
import { serve } from "../support/http-server.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";
import { createRepository, warningsOf } from "../support/sources.js";

const userFile = "home/.config/nix/registry.json";
const entry = (id, to) => ({ from: { type: "indirect", id }, to });
const registryOf = (...flakes) => JSON.stringify({ version: 2, flakes }, null, 2);
const add = (context, id, url) =>
  editRegistry(userRegistryPath(context), parseFlakeReference(id).input, parseFlakeReference(url), context);
const resolve = async (context, text, kinds) =>
  printFlakeReference((await new Registries(context).resolve(parseFlakeReference(text), kinds)).reference);

const channel = (name) => `https://channels.nixos.org/${name}/nixexprs.tar.xz`;

test.each([
  ["nixpkgs", channel("nixpkgs-unstable")],
  ["nixpkgs/nixos-26.05-small", channel("nixos-26.05-small")],
  [`nixpkgs/${"a".repeat(40)}`, `github:NixOS/nixpkgs/${"a".repeat(40)}`],
  ["blender-bin", "github:edolstra/nix-warez?dir=blender"],
  ["helix", "github:helix-editor/helix"],
])("the built-in registry takes %s from %s", async (id, url) => {
  expect(await resolve(createScratch().context({ "flake-registry": "builtin" }), id)).toBe(url);
});

test("a bare name that nixpkgs has too is a package, unless the user has made it an id", async () => {
  const context = createScratch().context({ "flake-registry": "builtin" });
  const has = (id) => new Registries(context).has(id);
  expect([await has("agenix"), await has("helix")]).toEqual([true, false]);
  await add(context, "helix", "github:me/helix");
  expect(await has("helix")).toBe(true);
});

test("the built-in registry answers without a download, and the user's wins but for locking", async () => {
  const context = createScratch().context({ "flake-registry": "builtin", offline: true });
  expect(await resolve(context, "nixpkgs/nixos-24.05")).toBe("github:NixOS/nixpkgs/nixos-24.05");
  await add(context, "mine", "git+file:///mine?dir=sub");
  await add(context, "nixpkgs", "mine");
  expect(await resolve(context, "nixpkgs/stable")).toBe("git+file:///mine?dir=sub&ref=stable");
  expect(await resolve(context, "nixpkgs", sharedRegistries)).toBe(channel("nixpkgs-unstable"));
  await expect(resolve(context, "nixpkg")).rejects.toMatchObject({
    code: "flake-not-found",
    hint: "did you mean 'nixpkgs'?",
  });
  await add(context, "mine", "nixpkgs");
  await expect(resolve(context, "mine")).rejects.toThrow(/back to itself/);
});

test("a global registry at a URL is downloaded once, and only when it is needed", async () => {
  const { url, requests } = await serve((_, response) =>
    response.end(registryOf(entry("far", { type: "path", path: "/far" }))),
  );
  const context = createScratch().context({ "flake-registry": `${url}/registry.json` });
  await add(context, "near", "path:/near");
  for (const text of ["near", "firnpkgs", "path:/direct"]) await resolve(context, text);
  expect(requests).toHaveLength(0);
  expect([await resolve(context, "far"), await resolve(context, "far")]).toEqual(["path:/far", "path:/far"]);
  expect(requests).toHaveLength(1);
});

test("a registry is read however it was saved, and entries that Firn does not know survive an edit", async () => {
  const scratch = createScratch();
  const foreign = entry("foreign", { type: "svn" });
  const text = registryOf(foreign, entry("a", { type: "path", path: "/a" }));
  scratch.write(userFile, Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le"));
  const context = scratch.context();
  expect(await resolve(context, "a")).toBe("path:/a");
  expect(warningsOf(context)).toEqual([expect.stringMatching(/ignoring entry 1/)]);
  await Promise.all(["b", "c"].map((id) => add(context, id, `path:/${id}`)));
  expect(
    JSON.parse(scratch.read(userFile))
      .flakes.map(({ from }) => from.id)
      .sort(),
  ).toEqual(["a", "b", "c", "foreign"]);
});

test("a registry that does not parse is not overwritten", async () => {
  const scratch = createScratch();
  scratch.write(userFile, '{"version": 2, "flakes": [');
  await expect(add(scratch.context(), "a", "path:/a")).rejects.toMatchObject({ code: "invalid-registry" });
  expect(scratch.read(userFile)).toBe('{"version": 2, "flakes": [');
});

test.skipIf(lacks("nix"))("add, list and remove keep the file that real Nix keeps", async () => {
  const scratch = createScratch();
  scratch.write("source/file", "");
  const commands = [
    ["add", "a/stable", "github:me/a?dir=lib"],
    ["add", "b", scratch.path("source")],
    ["add", "c", "b"],
    ["remove", "c"],
  ];
  for (const command of commands) await scratch.firn(["registry", ...command]);
  const [ours, listing] = [scratch.read(userFile), await scratch.firn(["registry", "list"])];
  scratch.write(userFile, registryOf());
  for (const command of commands) await scratch.nix(["nix", "registry", ...command]);

  expect(ours).toBe(scratch.read(userFile));
  expect(listing.split("\n")[0]).toBe("user   flake:a/stable github:me/a?dir=lib");
});

test.skipIf(lacks("nix"))("Firn and real Nix each follow a pin of the other's", async () => {
  const scratch = createScratch();
  const repository = createRepository(scratch, "source", {
    "flake.nix": '{ outputs = _: { age = "old"; }; }',
  });
  await scratch.firn(["registry", "pin", "ours", repository.url]);
  await scratch.nix(["nix", "registry", "pin", "theirs", repository.url]);
  repository.commit({ "flake.nix": '{ outputs = _: { age = "new"; }; }' });

  expect(await scratch.firn(["eval", "--raw", "theirs#age"])).toBe("old");
  expect(await scratch.nix(["nix", "eval", "--raw", "ours#age"])).toBe("old");
});
