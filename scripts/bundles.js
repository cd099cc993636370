// Says what is bundled, and has esbuild do it. A lazily imported module is part of its bundle, but runs only
// when it is first imported.
import { existsSync, readFileSync, readdirSync, realpathSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { basename, dirname, join, relative } from "node:path";
import { build } from "esbuild";
import { buildHalves, exportsOf } from "./split.js";

const root = join(import.meta.dirname, "..");
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** Each of these has a code cache of its own. */
const quickCommands = ["--version", "env list", "env rollback", "eval", "run", "search", "shell"];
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
  "cli/completion/answer-shell.ts",
  "cli/completion/flakes.ts",
  "fetch/git/fetch.ts",
  "npm/locking/shared-node-and-peers.ts",
  "packages/installables/parse-and-resolve.ts",
  "packages/installables/npm.ts",
  "packages/workspace.ts",
  "store/default-store.ts",
  "store/local/local-store.ts",
  "store/open.ts",
].map((file) => `src/${file}`);

/** Small libraries that most commands need. Any other is a bundle of its own, or installed with Firn. */
const inlined = ["commander", "chalk", "koffi"];
/**
 * Libraries that are installed for their addons, and bundled all the same: this one then loads in 4 ms instead of
 * 12. The two copies must agree, so package.json gives an exact version.
 */
const withAddons = ["@photostructure/sqlite"].filter((name) => existsSync(join(root, "node_modules", name)));
const installed = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).filter(
  (name) => !withAddons.includes(name),
);

const options = {
  absWorkingDir: root,
  outdir: "dist",
  outExtension: { ".js": ".bundle" },
  bundle: true,
  write: false,
  metafile: true,
  format: "cjs",
  platform: "node",
  target: "node20",
  // A library's `main` may be a UMD module, whose imports no bundler can see.
  mainFields: ["module", "main"],
  // koffi names a package with its addon for every platform that it knows.
  external: [...installed, "@koromix/koffi-*"],
  // Cached code cannot use `import()`, and `require` also leaves the slow ES module loader unstarted.
  supported: { "dynamic-import": false },
  logOverride: { "unsupported-dynamic-import": "error", "empty-import-meta": "error" },
  // The loader calls this function, much as Node calls a CommonJS module.
  banner: { js: `(function (module, exports, require, __filename, __dirname) { "use strict";` },
  footer: { js: "})" },
  define: { "import.meta.filename": "__filename", "import.meta.dirname": "__dirname" },
  minifyWhitespace: true,
  lineLimit: 1000,
  legalComments: "none",
  sourcemap: "external",
  sourcesContent: false,
  logLevel: "warning",
};

/** Gives each bundle's name, its esbuild result, and what the loader needs to know of it. */
export async function buildBundles() {
  const libraries = new Set();
  const own = { ...options, plugins: [separateLibraries(libraries)] };
  const workers = readdirSync(join(root, "src"), { recursive: true }).filter((file) =>
    file.endsWith(".worker.ts"),
  );
  const [[first, rest], ...others] = await Promise.all([
    // Short names save each command 2 ms. The library keeps its names for its users, and the workers for a profiler.
    buildHalves({ ...own, minify: true }, { main: "src/cli/main.ts", quick, names: ["cli", "cli-rest"] }),
    buildOne(own, "index", "./src/index.ts", "program"),
    ...workers.map((file) => buildOne(own, basename(file, ".ts"), `./src/${file}`, "worker")),
  ]);
  return [
    { name: "cli", result: first, kind: "program", commands: quickCommands },
    { name: "cli-rest", result: rest, kind: "program" },
    ...others,
    ...(await Promise.all([...libraries].map(buildLibrary))),
  ];
}

/** The names that the public library exports. */
export async function libraryExports() {
  return (await exportsOf(options, ["src/index.ts"])).get("src/index.ts");
}

async function buildOne(options, name, entryPoint, kind) {
  return { name, result: await build({ ...options, entryPoints: { [name]: entryPoint } }), kind };
}

async function buildLibrary(name) {
  if (!withAddons.includes(name)) return buildOne(options, bundleName(name), name, "library");
  const main = createRequire(import.meta.url).resolve(name);
  const bundle = await buildOne(options, bundleName(name), main, "library");
  return {
    ...bundle,
    installedFolder: join(name, relative(realpathSync(join(root, "node_modules", name)), dirname(main))),
  };
}

const bundleName = (library) => `library-${library.match(/\w+/g).join("-")}`;
const isIn = (packages, specifier) => packages.some((name) => `${specifier}/`.startsWith(`${name}/`));

/** Points the source's imports of libraries at their own bundles, and notes in `found` which those are. */
function separateLibraries(found) {
  const setup = (builder) => {
    builder.onResolve({ filter: /^[@\w]/, namespace: "file" }, ({ path, importer, kind }) => {
      const isOurs = importer.startsWith(join(root, "src"));
      if (!isOurs || isBuiltin(path) || isIn([...inlined, ...installed], path)) return undefined;
      found.add(path);
      const file = `./${bundleName(path)}.cjs`;
      return kind === "require-call" ? { path: file, external: true } : { path, namespace: "library" };
    });
    // Imported straight from an ES module, a bundle's default export would be all of its exports.
    builder.onLoad({ filter: /./, namespace: "library" }, ({ path }) => {
      const file = `./${bundleName(path)}.cjs`;
      return { contents: `export * from "${file}"; export { default } from "${file}";` };
    });
    builder.onResolve({ filter: /./, namespace: "library" }, () => ({ external: true }));
  };
  return { name: "separate-libraries", setup };
}
