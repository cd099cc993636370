import { basename } from "node:path";
import { describe, expect, test } from "vitest";
import { createScratch } from "../support/scratch.js";
import { createRepository } from "../support/sources.js";

const scratch = createScratch();
const report = scratch.write(
  "report.cjs",
  `const { _extensions } = require("node:module");
   const load = _extensions[".js"];
   _extensions[".js"] = (module, file) => (require("node:fs").writeSync(2, "loads " + file + "\\n"), load(module, file));`,
);

/** The bundles that the second run of a command loads. */
async function bundlesOf(line, env) {
  await scratch.firn(line.split(" "), { env });
  const { status, stderr } = await scratch.tryFirn(line.split(" "), {
    env: { ...env, NODE_OPTIONS: `--require ${report}` },
  });
  expect(status).toBe(0);
  return Array.from(stderr.matchAll(/^loads ((?!.*node_modules).*\/dist\/.*)$/gm), ([, file]) =>
    basename(file, ".cjs"),
  );
}

describe("a quick command needs neither the rest of the program nor the evaluator", async () => {
  scratch.write("files/bin/tool", "#!/bin/sh\n", 0o755);
  const tool = (version) =>
    `derivation { name = "tool-${version}"; system = "builtin"; builder = "builtin:buildenv"; manifest = builtins.toFile "manifest" ""; derivations = [ "true" 5 1 ./files ]; }`;
  scratch.write("default.nix", `{ old = ${tool(1)}; tool = ${tool(2)}; }`);
  createRepository(scratch, "flake", {
    "flake.nix": `{ outputs = _: { packages.x.tool = { type = "derivation"; name = "tool-1"; }; }; }`,
  });
  for (const name of ["old", "tool"]) await scratch.firn(["env", "install", "--file", ".", name]);

  test.each([
    ["--version"],
    ["env list"],
    ["env rollback --to 1"],
    ["eval --file . tool.name"],
    ["run --file . tool"],
    ["shell --file . tool --command tool"],
    ["search --json --system x ./flake tool"],
    ["b", { FIRN_COMPLETE: "1" }],
    ["run es", { FIRN_COMPLETE: "2" }],
  ])("%s", async (line, env) => {
    expect((await bundlesOf(line, env)).filter((name) => !name.endsWith("sqlite"))).toEqual(["cli"]);
  });

  test("unlike the others", async () => {
    expect(await bundlesOf("config show cores")).toEqual(["cli", "cli-rest"]);
  });
});
