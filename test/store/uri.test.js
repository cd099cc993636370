import { expect, it } from "vitest";
import { layoutOf } from "../../src/store/local/layout.ts";
import { parseStoreUri, printStoreUri } from "../../src/store/uri.ts";

it.each([
  ["local", {}, "/nix/store", "/nix/var/nix"],
  ["local", { NIX_STORE_DIR: "/s/", NIX_STATE_DIR: "/v" }, "/s", "/v"],
  ["./a+b%20", { NIX_STATE_DIR: "/v" }, "/cwd/a+b%20/nix/store", "/cwd/a+b%20/nix/var/nix"],
  ["local:///a%2Bb", {}, "/a+b/nix/store", "/a+b/nix/var/nix"],
  ["local?root=/r&store=/other", {}, "/r/nix/store", "/r/nix/var/nix"],
  ["local?store=/s&real=/r&state=/v", {}, "/r", "/v"],
])("places the store %s with %o", (uri, env, objects, state) => {
  expect(layoutOf(parseStoreUri(uri, "/cwd"), { env, cwd: "/cwd" })).toMatchObject({ objects, state });
});

it("prints a URI without its password", () => {
  expect(printStoreUri(parseStoreUri("https://me:secret@host:8/x?b=1&a=2", "/"))).toBe(
    "https://me@host:8/x?a=2&b=1",
  );
});

it("does not take a mistyped word for a folder", () => {
  expect(() => parseStoreUri("deamon", "/")).toThrow(/not a store URI/);
});
