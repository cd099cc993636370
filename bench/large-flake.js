// `node bench/large-flake.js`: Firn beside Nix on a git flake with 1 GB of tracked data, after an edit.
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import {
  appendFileSync,
  chmodSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const [fileCount, fileSize, runs] = [1000, 1_000_000, 3];
const folder = mkdtempSync(join(tmpdir(), "firn-bench-"));
const repository = join(folder, "repository");
const env = {
  PATH: process.env.PATH,
  HOME: folder,
  NIX_CONF_DIR: folder,
  NIX_CONFIG:
    "experimental-features = nix-command flakes\nsubstituters =\nflake-registry = /dev/null\nbuild-users-group =",
};
const tools = { firn: [process.execPath, join(import.meta.dirname, "../bin/firn.js")], nix: ["nix"] };
const run = ([program, ...args]) =>
  execFileSync(program, args, { cwd: repository, env, encoding: "utf8", stdio: "pipe" });

function createRepository() {
  mkdirSync(join(repository, "data"), { recursive: true });
  for (let index = 0; index < fileCount; index++)
    writeFileSync(join(repository, `data/${index}`), randomBytes(fileSize));
  writeFileSync(join(repository, "tool.c"), "");
  const derivation = (src) =>
    `(derivation { name = "tool"; system = "any"; builder = "none"; src = ${src}; }).drvPath`;
  writeFileSync(
    join(repository, "flake.nix"),
    `{ outputs = { self }: { part = ${derivation("./tool.c")}; whole = ${derivation("self")}; }; }`,
  );
  const git = [
    "git",
    "-c",
    "core.compression=0",
    "-c",
    "user.name=Bench",
    "-c",
    "user.email=bench@example.invalid",
  ];
  for (const command of ["init", "add --all", "commit --message=Data"]) run([...git, ...command.split(" ")]);
}

/** Each tool's median time, and what it added to its store, to instantiate an attribute. */
async function measure(attribute, withEdit) {
  const times = { firn: [], nix: [] };
  const sizeOf = (tool) => parseInt(run(["du", "-sm", join(folder, tool)]));
  const before = Object.fromEntries(Object.keys(tools).map((tool) => [tool, sizeOf(tool)]));
  for (let round = 0; round < runs; round++) {
    if (withEdit) appendFileSync(join(repository, "tool.c"), "// edit\n");
    await sleep(2100);
    const answers = Object.entries(tools).map(([tool, command]) => {
      const start = performance.now();
      const answer = run([...command, "eval", "--raw", "--store", join(folder, tool), `.#${attribute}`]);
      times[tool].push((performance.now() - start) / 1000);
      return answer;
    });
    if (answers[0] !== answers[1]) throw new Error(`the paths differ: ${answers.join(" and ")}`);
  }
  const median = (tool) => times[tool].sort((a, b) => a - b)[runs >> 1].toFixed(2);
  return Object.fromEntries(
    Object.keys(tools).map((tool) => [
      tool,
      `${median(tool)} s, ${Math.round((sizeOf(tool) - before[tool]) / runs)} MiB`,
    ]),
  );
}

try {
  createRepository();
  for (const tool of Object.keys(tools)) mkdirSync(join(folder, tool));
  console.table({
    "one file as src, after an edit": await measure("part", true),
    "src = self, after an edit": await measure("whole", true),
    "src = self, no edit": await measure("whole", false),
  });
} finally {
  for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
    if (entry.isDirectory()) chmodSync(join(entry.parentPath ?? entry.path, entry.name), 0o755);
  }
  rmSync(folder, { recursive: true });
}
