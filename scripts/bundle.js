// Bundles src/ into dist/. Each entry point becomes NAME.bundle, its V8 code cache, and NAME.cjs to start it.
// A lazily imported module is part of its bundle, but runs only when it is first imported.
import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { build } from "esbuild";
import { writeCache } from "../libexec/load.cjs";

const root = join(import.meta.dirname, "..");
const dist = join(root, "dist");
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** Small, and needed by most commands. */
const inlined = ["commander", "chalk"];
/** Made of so many files that they load ten times faster as bundles of their own. */
const separate = [
  "better-sqlite3",
  "execa",
  "ora",
  "undici",
  "undici/lib/api/api-request.js",
  "undici/lib/dispatcher/agent.js",
];
const bundleName = (specifier) => specifier.replace(/\/.*\//, "-").replace(/\.js$/, "");
const external = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).filter(
  (name) => !inlined.includes(name),
);

const workers = readdirSync(join(root, "src"), { recursive: true }).filter((file) =>
  file.endsWith(".worker.ts"),
);
const entryPoints = {
  cli: "./src/cli/main.ts",
  index: "./src/index.ts",
  ...Object.fromEntries(workers.map((file) => [basename(file, ".ts"), `./src/${file}`])),
  ...Object.fromEntries(separate.map((specifier) => [bundleName(specifier), specifier])),
};

/** Commander and others load this module whether or not they start a program, which takes 5 ms. */
const onFirstUse = (name) => `new Proxy({}, { get: (_, key) => require("${name}")[key] })`;

/**
 * Cached code cannot use `import()` itself, so the loader passes a function in. Node's own modules and
 * the separate bundles are required instead, which leaves the slow ES module loader unstarted.
 */
function rewriteImports(code) {
  return code
    .replace(/\b(import|require)\d*\("([^"]+)"\)/g, (call, kind, specifier) => {
      if (!separate.includes(specifier)) return call;
      const required = `require("./${bundleName(specifier)}.cjs")`;
      return kind === "import" ? `Promise.resolve(${required})` : required;
    })
    .replace(/\bimport\(("node:[\w/]+")\)/g, "Promise.resolve(require($1))")
    .replace(/(?<!__toESM\()require\("(node:child_process)"\)/g, onFirstUse("$1"))
    .replace(/(?<![\w.$])import\(/g, "importModule(");
}

/** The loader reads a bundle as Latin-1, which is several times quicker than decoding it. */
function toAscii(code) {
  return code.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

async function bundle(name, entryPoint) {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: [entryPoint],
    bundle: true,
    write: false,
    format: "cjs",
    platform: "node",
    target: "node20",
    external: separate.includes(entryPoint) ? ["bindings"] : external,
    define: { "import.meta.url": "moduleUrl" },
    minifyWhitespace: true,
    logLevel: "warning",
  });
  const head =
    '(function (module, exports, require, __filename, importModule) { "use strict"; const moduleUrl = require("node:url").pathToFileURL(__filename).href;';
  const code = `${head}\n${toAscii(rewriteImports(outputFiles[0].text))}})`;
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
await Promise.all(Object.entries(entryPoints).map(([name, entryPoint]) => bundle(name, entryPoint)));

// Node cannot see the names that a cached bundle exports, so the library's ES module lists them.
const exported = Object.keys(createRequire(import.meta.url)("../dist/index.cjs")).join(", ");
writeFileSync(
  join(dist, "index.js"),
  `import library from "./index.cjs";\nexport const { ${exported} } = library;\n`,
);
