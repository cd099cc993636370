import { readlinkSync } from "node:fs";
import { expect, it } from "vitest";
import { createScratch } from "../../support/scratch.js";

const scratch = createScratch({ config: "sandbox = false\nsystem = test-system" });
const cwd = scratch.path("project/src");
scratch.write("project/src/tidy", '#!/bin/sh\necho "$PRJ_ROOT: $*"\n', 0o755);
scratch.write("project/src/package.nix", "the definition\n");
scratch.write(
  "project/flake.nix",
  `{ outputs = _: {
    formatter.test-system = derivation {
      name = "tidy"; system = "test-system"; builder = "/bin/sh"; PATH = "${process.env.PATH}";
      args = [ "-c" "mkdir -p $out/bin; cp \${./src/tidy} $out/bin/tidy" ];
    };
    placed.meta.position = "\${toString ./src/package.nix}:7";
    unplaced = { };
  }; }`,
);

it("runs the formatter from a subfolder, and tells it the flake's folder", async () => {
  expect(await scratch.firn(["fmt", "a", "--", "-b"], { cwd })).toBe(`${scratch.path("project")}: a -b`);
});

it("links to the formatter, and prints its program", async () => {
  const program = await scratch.firn(["formatter", "build", "-o", scratch.path("link")], { cwd });
  expect(program).toBe(`${readlinkSync(scratch.path("link"))}/bin/tidy`);
});

it("says which output a flake without a formatter lacks", async () => {
  const { stderr } = await scratch.tryFirn(["formatter", "run", "--system", "other"], { cwd });
  expect(stderr).toContain("formatter.other");
});

it("opens a package's definition at its line", async () => {
  const EDITOR = `${scratch.write("vim", '#!/bin/sh\necho "$1 $2"; cat "$3"', 0o755)} -R`;
  expect(await scratch.firn(["edit", ".#placed"], { cwd, env: { EDITOR } })).toBe("-R +7\nthe definition");
  expect((await scratch.tryFirn(["edit", ".#unplaced"], { cwd })).stderr).toContain("meta.position");
});
