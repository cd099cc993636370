// Writes man/ from the commands' declarations.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { importSource } from "./import-source.js";

const root = join(import.meta.dirname, "..");
const { manualPages } = await importSource("src/cli/manual/pages.ts");
const pages = await manualPages();

rmSync(join(root, "man"), { recursive: true, force: true });
mkdirSync(join(root, "man"));
for (const [name, page] of pages) writeFileSync(join(root, "man", name), page);
