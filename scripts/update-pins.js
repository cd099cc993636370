// Resolves the locks of firnpkgs again, each within the ranges at its top: all, or those named.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { importSource } from "./import-source.js";

const root = join(import.meta.dirname, "..");
const tools = join(root, "pkgs/tools");
const suffix = ".lock.json";

const { createContext, withSettings } = await importSource("src/system/context.ts");
const { needsOf } = await importSource("src/npm/locking/resolve-request.ts");
const { resolveTree } = await importSource("src/npm/locking/resolve-dependencies.ts");
const context = withSettings(createContext(), { refresh: true });

const versionsOf = ({ "": wanted, ...tree }) => {
  const names = Object.keys({ ...wanted.dependencies, ...wanted.optionalDependencies });
  return [...new Set(names.map((name) => tree[`node_modules/${name}`]?.version ?? "∅"))].join(", ");
};

async function update(name) {
  const file = join(tools, name + suffix);
  const before = JSON.parse(readFileSync(file, "utf8")).packages;
  const resolution = await resolveTree(before[""], name, context);
  const after = { "": before[""], ...resolution.tree };
  const [main] = Object.keys(before[""].dependencies ?? {});
  // npm passes over an optional package that it cannot find, which would drop a platform unseen.
  if (versionsOf(after).includes("∅")) throw new Error(`a package that ${name} needs was not found`);
  const linesOf = (object, margin) =>
    Object.entries(object)
      .filter(([, value]) => value !== undefined)
      .map((entry) => margin + entry.map((part) => JSON.stringify(part)).join(": "));
  const packages = `  "packages": {\n${linesOf(after, "    ").join(",\n")}\n  }`;
  const members = [...linesOf(main ? needsOf(main, resolution) : {}, "  "), packages];
  writeFileSync(file, `{\n${members.join(",\n")}\n}\n`);
  console.log(`${name}: ${versionsOf(before)} → ${versionsOf(after)}`);
}

const all = readdirSync(tools).flatMap((file) => (file.endsWith(suffix) ? [basename(file, suffix)] : []));
for (const name of process.argv.length > 2 ? process.argv.slice(2) : all) {
  await update(name).catch((error) => {
    console.error(`error: ${error.message}`);
    process.exitCode = 1;
  });
}
