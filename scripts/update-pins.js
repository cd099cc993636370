// Resolves the locks of firnpkgs again, each within the ranges at its top: all, or those named.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";

const root = join(import.meta.dirname, "..");
const tools = join(root, "pkgs/tools");
const suffix = ".lock.json";

// Node 20 cannot import TypeScript.
const bundle = join(root, "dist/update-pins.js");
await build({
  stdin: {
    contents: `export * from "./src/fetch/npm/resolve.ts"; export * from "./src/system/context.ts";`,
    resolveDir: root,
  },
  outfile: bundle,
  bundle: true,
  format: "esm",
  platform: "node",
  packages: "external",
});
const { createContext, resolveTree, withSettings } = await import(bundle);
const context = withSettings(createContext(), { refresh: true });

const versionsOf = ({ "": wanted, ...tree }) => {
  const names = Object.keys({ ...wanted.dependencies, ...wanted.optionalDependencies });
  return [...new Set(names.map((name) => tree[`node_modules/${name}`]?.version ?? "∅"))].join(", ");
};

async function update(name) {
  const file = join(tools, name + suffix);
  const before = JSON.parse(readFileSync(file, "utf8")).packages;
  const after = { "": before[""], ...(await resolveTree(before[""], name, context)).tree };
  // npm passes over an optional package that it cannot find, which would drop a platform unseen.
  if (versionsOf(after).includes("∅")) throw new Error(`a package that ${name} needs was not found`);
  const lines = Object.entries(after).map(
    (entry) => `    ${entry.map((part) => JSON.stringify(part)).join(": ")}`,
  );
  writeFileSync(file, `{\n  "packages": {\n${lines.join(",\n")}\n  }\n}\n`);
  console.log(`${name}: ${versionsOf(before)} → ${versionsOf(after)}`);
}

const all = readdirSync(tools).flatMap((file) => (file.endsWith(suffix) ? [basename(file, suffix)] : []));
for (const name of process.argv.length > 2 ? process.argv.slice(2) : all) {
  await update(name).catch((error) => {
    console.error(`error: ${error.message}`);
    process.exitCode = 1;
  });
}
