import { mkdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";

const root = join(import.meta.dirname, "..");

/** Imports a TypeScript module of the project, which Node 20 cannot do by itself. */
export async function importSource(file) {
  const outfile = join(root, `dist/imported-${process.pid}-${basename(file)}.js`);
  mkdirSync(join(root, "dist"), { recursive: true });
  await build({
    entryPoints: [join(root, file)],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    packages: "external",
    // The source loads koffi with `require`, which an ES module lacks.
    banner: { js: `const require = (await import("node:module")).createRequire(import.meta.url);` },
    logOverride: { "unsupported-require-call": "silent" },
  });
  try {
    return await import(pathToFileURL(outfile));
  } finally {
    rmSync(outfile);
  }
}
