// The JSON that scripts rely on, against what docs/scripting.md promises.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { beforeAll, expect, test } from "vitest";
import root from "../../src/cli/commands/index.ts";
import { childrenOf, findCommand } from "../../src/cli/dispatch/command-tree.ts";
import { bundledPath } from "../../src/system/installation.ts";
import { shellSplit } from "../../src/system/text/shell-quoting.ts";
import { fieldsOf, releasedList } from "../promises/released.js";
import { createScratch } from "../support/scratch.js";

const page = readFileSync(bundledPath("docs/scripting.md"), "utf8");
const change = "changes dryRun generation previous profile";
const projectChange = "changes dryRun files generation previous profile project variables";
const pruning = "deleted dryRun profile";
const md5 = "md5:d41d8cd98f00b204e9800998ecf8427e";

/**
 * A command line and the outline of its document, in an order that works on one store. An outline is the
 * fields of an object or a type, inside [] for a list and {} for an object whose keys are data.
 */
const shapes = [
  ["build ./flake", "[drvPath outputs]"],
  ["eval ./flake#default.name", "string"],
  ["search ./flake tool", "{description pname version}"],
  ["info ./flake", "attrPath description homepage licenses mainProgram name outputs pname position version"],
  ["log ./flake", "log"],
  ["print-dev-env ./flake", "bashFunctions variables"],
  ["bundle --bundler ./flake ./flake", "link path"],
  ["formatter build --no-link", "program", "flake"],
  ["derivation show ./flake", "derivations version"],
  ["derivation add", "string"],

  ["env install ./flake", change],
  ["env pin tool", change],
  ["env unpin tool", change],
  ["env upgrade --all", "changes dryRun failures generation previous profile"],
  ["env list", "elements version"],
  ["env export exported.json", "format packages system version"],
  ["env remove tool", change],
  ["env apply exported.json", change],
  ["env rollback", "dryRun generation previous profile"],
  ["env generations", "[command current date generation parent path]"],
  ["env history", "[changes cloneSource command current date deleted generation parent profile]"],
  ["env diff", "changes closure from to"],
  ["env diff-closures", "[changes closure from to]"],
  ["env delete-generations 1", pruning],
  ["env wipe-history", pruning],
  ["env clone default other", "dryRun generation profile source"],
  ["env switch other", "dryRun previous profile"],
  ["env activate bash", "profile script shell"],
  ["install ./flake", change],

  ["add ../flake", projectChange, "project"],
  ["sync", projectChange, "project"],
  ["exec", "project variables", "project"],
  ["list", "elements packages project synced version", "project"],
  ["outdated", "failures packages project", "project"],
  ["upgrade", projectChange, "project"],
  ["remove tool", projectChange, "project"],
  ["rollback", projectChange, "project"],

  ["flake show ./flake", "bundlers formatter packages templates"],
  [
    "flake metadata ./flake",
    "description fingerprint lastModified locked locks original originalUrl path resolved resolvedUrl url",
  ],
  ["flake check ./flake", "checks omittedSystems"],
  ["flake lock ./flake", "changes"],
  ["flake update --flake ./flake", "changes"],
  ["flake archive ./flake", "inputs path"],
  ["flake prefetch ./flake", "hash locked original storePath"],
  ["flake new fresh --template ./flake", "identical written"],
  ["flake init --template ../flake", "identical written", "fresh"],
  ["registry pin mine ./flake", "locked url"],
  ["registry list", "[from registry to]"],
  ["registry resolve mine", "[string]"],

  ["key generate-secret --key-name test", "publicKey secretKey"],
  ["key convert-secret-to-public", "publicKey"],
  ["store sign --key-file key ./result", "added"],
  [
    "path-info --json-format 1 ./result",
    "{ca deriver narHash narSize references registrationTime signatures storeDir ultimate version}",
  ],
  ["why-depends ./result ./result", "depends edges"],
  ["copy --to file://SCRATCH/cache ./result", "narSize paths"],
  ["store copy-log --to file://SCRATCH/cache ./flake", "derivations"],
  ["store copy-sigs --substituter file://SCRATCH/cache ./result", "added"],
  ["store add flake", "narHash path"],
  ["store add-file key", "narHash path"],
  ["store prefetch-file file://SCRATCH/key", "hash storePath"],
  ["nix-prefetch-url file://SCRATCH/key", "hash storePath"],
  ["store roots", "[closureSize exclusiveSize holder paths]"],
  ["store why-alive ./result", "alive chains path"],
  ["store tree ./result", "paths root"],
  ["store diff-closures ./result ./result", "changes sizeAfter sizeBefore"],
  ["store ls BUILT", "entries type"],
  ["nar ls flake.nar /", "entries type"],
  ["store info", "storeDir trusted url version"],
  ["store verify ./result", "checked corrupted failed untrusted"],
  ["store repair ./result", "paths"],
  ["store optimise", "bytesFreed filesLinked"],
  ["store make-content-addressed ./result", "rewrites"],
  ["store path-from-hash-part DIGEST", "path"],
  ["store build-trace info --extra-experimental-features ca-derivations ./result", "[opaquePath]"],
  ["store delete GARBAGE", "bytesFreed dryRun paths"],
  ["store gc --dry-run", "bytesFreed dryRun generations paths"],
  ["nix-collect-garbage", "bytesFreed dryRun paths"],

  ["config show", "{aliases defaultValue description origin value}"],
  ["stand-in --force links", "links"],
  ["nix-channel --list", ""],
  ["doctor --offline", "findings healthy"],
  ["hash file key", "[string]"],
  ["hash path flake", "[string]"],
  ...["convert", "to-base16", "to-base32", "to-base64", "to-sri"].map((name) => [
    `hash ${name} ${md5}`,
    "[string]",
  ]),
  ["nix-env --query --available --file flake/tool.nix", "{name outputName outputs pname system version}"],
];

const releasedFields = new Map(releasedList("json-fields.txt").map((line) => line.split(" | ")));

let scratch, placeholders, inputs;

beforeAll(async () => {
  scratch = createScratch({ config: "sandbox = false" });
  const { system } = scratch.context().settings;
  scratch.write(
    "flake/tool.nix",
    `derivation {
      name = "tool-1.0"; system = "${system}"; builder = "/bin/bash"; outputs = [ "out" ];
      args = [ "-c" "echo building; /bin/mkdir -p $out/bin; echo > $out/bin/tool" ];
    }`,
  );
  scratch.write("project/firn.json", "{}");
  scratch.write("flake/template/file", "");
  scratch.write(
    "flake/flake.nix",
    `{
      description = "A tool";
      outputs = _: {
        packages.${system}.default = import ./tool.nix;
        formatter.${system} = import ./tool.nix;
        bundlers.${system}.default = package: package;
        templates.default = { path = ./template; description = "A file"; };
      };
    }`,
  );
  const key = await scratch.firn(["key", "generate-secret", "--key-name", "test"]);
  scratch.write("key", key);
  scratch.write("flake.nar", (await scratch.tryFirn(["nar", "pack", "flake"])).bytes);
  const built = await scratch.firn(["build", "./flake", "--print-out-paths"]);
  const { derivations } = await scratch.firnJson(["derivation", "show", "./flake"]);
  placeholders = {
    SCRATCH: scratch.folder,
    BUILT: built,
    DIGEST: basename(built).slice(0, 32),
    GARBAGE: await scratch.firn(["store", "add", "flake.nar"]),
  };
  inputs = {
    "derivation add": JSON.stringify(Object.values(derivations)[0]),
    "key convert-secret-to-public": key,
  };
});

function outlineOf(value, keysAreData) {
  if (Array.isArray(value)) return `[${outlineOf(value[0])}]`;
  if (typeof value !== "object") return typeof value;
  return keysAreData ? `{${outlineOf(Object.values(value)[0])}}` : Object.keys(value).sort().join(" ");
}

test.each(shapes.map(([line, outline, folder = "."]) => [line, outline, folder]))(
  "%s prints one document: %s",
  async (line, outline, folder) => {
    const words = shellSplit(line).map((word) => word.replace(/[A-Z]{5,}/, (name) => placeholders[name]));
    const document = await scratch.firnJson(words, { input: inputs[line], cwd: scratch.path(folder) });
    expect(outlineOf(document, outline.startsWith("{"))).toBe(outline);
    expect(fieldsOf(document)).toEqual(expect.arrayContaining(releasedFields.get(line)?.split(" ") ?? []));
  },
);

test("every command line whose fields were released is in the table", () => {
  expect(shapes.map(([line]) => line)).toEqual(expect.arrayContaining([...releasedFields.keys()]));
});

test("every command with a result is documented, and is in the table", async () => {
  const all = [{ path: [], node: root }];
  for (const located of all) all.push(...(await childrenOf(located)));
  // nix-copy-closure needs an SSH server, and prints what `copy` does. `store move` needs a second kind of store.
  const lines = [...shapes.map(([line]) => line), "nix-copy-closure", "store move"];
  const tested = await Promise.all(lines.map((line) => findCommand(shellSplit(line))));
  for (const { path } of tested) expect.soft(page).toMatch(new RegExp(`^\\| .*\`${path.join(" ")}\``, "m"));
  // An alias leads to the same declaration by another path.
  const isTested = ({ path, node }) =>
    tested.some((found) => found.node === node || `${found.path}` === `${path}`);
  const untested = all.filter((command) => command.node.json && !isTested(command));
  expect(untested.map(({ path }) => path.join(" "))).toEqual([]);
});

test.each([
  ["eval --expr (", 1, { code: "syntax-error", position: { line: 1 } }],
  ["build --file absent.nix", 1, { code: "file-not-found" }],
  ["env remove absent", 1, { code: "not-installed" }],
  [
    `build --impure --expr 'derivation { name = "a"; system = builtins.currentSystem; builder = "/bin/sh"; args = [ "-c" "echo why; exit 1" ]; }'`,
    100,
    { code: "build-failed", log: ["why"] },
  ],
])("%s prints one error document", async (line, status, error) => {
  const result = await scratch.tryFirn([...shellSplit(line), "--json"]);
  expect({ status: result.status, ...JSON.parse(result.stdout) }).toMatchObject({ status, error });
});
