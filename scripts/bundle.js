// Bundles src/ into dist/. Each entry point becomes NAME.bundle, its V8 code cache, and NAME.cjs to start it.
// A lazily imported module is part of its bundle, but runs only when it is first imported.
import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { build } from "esbuild";
import { writeCache } from "../libexec/load.cjs";
import { importSource } from "./import-source.js";
import { buildHalves } from "./split.js";

const root = join(import.meta.dirname, "..");
const dist = join(root, "dist");
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** Small, and needed by most commands. */
const inlined = ["commander", "chalk"];
/** Made of so many files that they load ten times faster as bundles of their own. */
const separate = ["ora", "undici"];
const external = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).filter(
  (name) => !inlined.includes(name),
);

const workers = readdirSync(join(root, "src"), { recursive: true }).filter((file) =>
  file.endsWith(".worker.ts"),
);
/** What the quick commands import lazily. With what it imports in turn, it is the first half of the program. */
const quick = [
  "cli/dispatch/dispatcher.ts",
  "cli/commands/env/index.ts",
  "cli/commands/env/list.ts",
  "cli/commands/env/rollback.ts",
  "cli/commands/eval.ts",
  "cli/commands/run.ts",
  "cli/commands/search.ts",
  "cli/commands/shell.ts",
  "cli/completion/attributes.ts",
  "cli/completion/complete.ts",
  "cli/completion/flakes.ts",
  "fetch/git/fetch.ts",
  "packages/installables/resolve.ts",
  "packages/installables/npm.ts",
  "packages/workspace.ts",
  "store/choice.ts",
  "store/local/local-store.ts",
  "store/open.ts",
].map((file) => `src/${file}`);
const entryPoints = {
  index: "./src/index.ts",
  ...Object.fromEntries(workers.map((file) => [basename(file, ".ts"), `./src/${file}`])),
  ...Object.fromEntries(separate.map((name) => [name, name])),
};

/** Each takes 1 to 10 ms to load, and most of the modules that import one never use it in a quick command. */
const slowModules = ["child_process", "crypto", "fs/promises", "net", "os", "stream", "util"];

/** Loads the slow modules when one of their exports is first used. */
function deferSlowModules(code) {
  return code.replace(
    /__toESM\(require\("node:([\w/]+)"\), ?1\)|require\("node:([\w/]+)"\)/g,
    (call, whole, named) => {
      if (!slowModules.includes(whole ?? named)) return call;
      const loaded = `require("node:${whole ?? named}")`;
      return `new Proxy({}, { get: (known, key) => (known[key] ??= key === "default" ? ${loaded} : ${loaded}[key]) })`;
    },
  );
}

/**
 * Cached code cannot use `import()` itself, so the loader passes a function in. Node's own modules and
 * the separate bundles are required instead, which leaves the slow ES module loader unstarted.
 */
function rewriteImports(code) {
  return code
    .replace(/\b(import|require)\d*\("([^"]+)"\)/g, (call, kind, specifier) => {
      if (!separate.includes(specifier)) return call;
      const required = `require("./${specifier}.cjs")`;
      return kind === "import" ? `Promise.resolve(${required})` : required;
    })
    .replace(/\bimport\(("node:[\w/]+")\)/g, "Promise.resolve(require($1))")
    .replace(/(?<![\w.$])import\(/g, "importModule(");
}

/** The loader reads a bundle as Latin-1, which is several times quicker than decoding it. */
function toAscii(code) {
  return code.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

const options = {
  absWorkingDir: root,
  bundle: true,
  write: false,
  format: "cjs",
  platform: "node",
  target: "node20",
  external,
  define: { "import.meta.url": "moduleUrl" },
  minifyWhitespace: true,
  logLevel: "warning",
};

async function bundle(name, entryPoint) {
  const isLibrary = separate.includes(entryPoint);
  const { outputFiles } = await build({
    ...options,
    entryPoints: [entryPoint],
    external: isLibrary ? ["bindings"] : external,
  });
  // A library may use a module in ways that a proxy cannot serve. A worker would load it while it has
  // changed V8's flags, and then without Node's own code cache.
  const defers = !isLibrary && !name.endsWith(".worker");
  writeBundle(name, defers ? deferSlowModules(outputFiles[0].text) : outputFiles[0].text);
}

async function bundleProgram() {
  const names = ["cli", "cli-rest"];
  const files = names.map((name) => `./${name}.cjs`);
  const halves = await buildHalves(options, { main: "src/cli/main.ts", quick, files });
  names.forEach((name, index) => writeBundle(name, deferSlowModules(halves[index])));
}

function writeBundle(name, text) {
  const head =
    '(function (module, exports, require, __filename, importModule) { "use strict"; const moduleUrl = require("node:url").pathToFileURL(__filename).href;';
  const code = `${head}\n${toAscii(rewriteImports(text))}})`;
  const [file, starter] = [join(dist, `${name}.bundle`), join(dist, `${name}.cjs`)];
  // An unchanged bundle keeps its warmed cache.
  if (existsSync(starter) && readFileSync(file, "latin1") === code) return;

  // V8 would take the cache of another bundle of the same length.
  for (const stale of readdirSync(dist).filter(
    (entry) => entry.startsWith(`${name}.`) && !entry.endsWith(".d.ts"),
  ))
    rmSync(join(dist, stale));
  writeFileSync(file, code);
  writeCache(file);
  writeFileSync(
    starter,
    `require("../libexec/load.cjs").run(__dirname + "/${name}.bundle", module, require);\n`,
  );
}

mkdirSync(dist, { recursive: true });
await Promise.all([
  bundleProgram(),
  ...Object.entries(entryPoints).map(([name, entryPoint]) => bundle(name, entryPoint)),
]);

const { gatherSummaries, summariesFile } = await importSource("src/cli/completion/summaries.ts");
writeFileSync(summariesFile, JSON.stringify(await gatherSummaries()));

// Node cannot see the names that a cached bundle exports, so the library's ES module lists them.
const exported = Object.keys(createRequire(import.meta.url)("../dist/index.cjs")).join(", ");
writeFileSync(
  join(dist, "index.js"),
  `import library from "./index.cjs";\nexport const { ${exported} } = library;\n`,
);
