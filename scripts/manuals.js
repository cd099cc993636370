// Writes man/ from the commands' declarations.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";

const root = join(import.meta.dirname, "..");
const outfile = join(root, "dist/manual-pages.js");
await build({
  entryPoints: [join(root, "src/cli/manual/pages.ts")],
  outfile,
  bundle: true,
  format: "esm",
  platform: "node",
  packages: "external",
});
const { manualPages } = await import(pathToFileURL(outfile));
const pages = await manualPages();
rmSync(outfile);

rmSync(join(root, "man"), { recursive: true, force: true });
mkdirSync(join(root, "man"));
for (const [name, page] of pages) writeFileSync(join(root, "man", name), page);
