import { describe, expect, it } from "vitest";
import { parseLockedTree, selectForSystem } from "../../src/npm/tree/locked-tree.ts";

const entry = (more) => ({ version: "1.0.0", integrity: "sha512-x", ...more });

describe("an npm lock", () => {
  it("leaves out the project itself, bundled packages and registry addresses", () => {
    const packages = {
      "": { name: "project" },
      "node_modules/a": entry({ resolved: "https://example.org/a.tgz", os: "linux" }),
      "node_modules/a/node_modules/b": { version: "1.0.0", inBundle: true },
    };
    expect(parseLockedTree(packages, "x")).toEqual({ "node_modules/a": entry({ os: ["linux"] }) });
  });

  it.each([
    ["node_modules/../../a", entry(), "invalid-lock-file"],
    ["node_modules/a", entry({ name: "--registry=x" }), "invalid-lock-file"],
    ["node_modules/a", entry({ version: "file:../a" }), "invalid-lock-file"],
    ["node_modules/a", { version: "1.0.0" }, "invalid-lock-file"],
    ["node_modules/a", entry({ resolved: "git+ssh://example.org/a" }), "unsupported"],
    ["node_modules/a", { link: true }, "unsupported"],
  ])("refuses %s as %j", (folder, locked, code) => {
    expect(() => parseLockedTree({ [folder]: locked }, "x")).toThrow(expect.objectContaining({ code }));
  });

  it("gives each system its own optional packages", () => {
    const optional = (more) => entry({ optional: true, ...more });
    const tree = {
      "node_modules/mac/node_modules/inner": optional(),
      "node_modules/mac": optional({ os: ["darwin"], cpu: ["arm64"] }),
      "node_modules/glibc": optional({ os: ["linux"], libc: ["glibc"] }),
      "node_modules/musl": optional({ os: ["linux"], libc: ["musl"] }),
      "node_modules/unix": entry({ os: ["!win32"] }),
    };
    const names = (system) =>
      Object.keys(selectForSystem(tree, system)).map((folder) => folder.split("/").at(-1));
    expect(names("x86_64-linux")).toEqual(["glibc", "unix"]);
    expect(names("aarch64-darwin")).toEqual(["mac", "inner", "unix"]);
    expect(() => selectForSystem({ "node_modules/a": entry({ os: ["win32"] }) }, "x86_64-linux")).toThrow(
      "a@1.0.0 is not for x86_64-linux",
    );
  });
});
