// Writes man/ from the commands' declarations, and lists its pages in package.json, from where npm links them.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { importSource } from "./import-source.js";

const root = join(import.meta.dirname, "..");
const { manualPages } = await importSource("src/cli/manual/pages.ts");
const pages = await manualPages();

rmSync(join(root, "man"), { recursive: true, force: true });
mkdirSync(join(root, "man"));
for (const [name, page] of pages) writeFileSync(join(root, "man", name), page);

const manifestFile = join(root, "package.json");
const manifest = JSON.parse(readFileSync(manifestFile, "utf8"));
manifest.man = Array.from(pages, ([name]) => `man/${name}`).sort();
writeFileSync(manifestFile, `${JSON.stringify(manifest, null, 2)}\n`);
