// Bundles src/ into dist/. Each lazy import becomes a chunk, so a command loads only what it runs.
import { readFileSync, readdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";

const root = join(import.meta.dirname, "..");
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** Loaded often, and much quicker to start from the bundle than from node_modules. */
const inlined = ["commander", "chalk", "undici"];

const workers = readdirSync(join(root, "src"), { recursive: true })
  .filter((file) => file.endsWith(".worker.ts"))
  .map((file) => ({ in: join("src", file), out: basename(file, ".ts") }));

rmSync(join(root, "dist"), { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints: [{ in: "src/cli/main.ts", out: "cli" }, ...workers],
  outdir: "dist",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).filter(
    (name) => !inlined.includes(name),
  ),
  // Inlined CommonJS packages call `require` for Node's own modules.
  banner: {
    js: 'import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);',
  },
  logLevel: "warning",
});
