// Small packages, put straight into a store: no evaluation and no build.
import { mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { addPath } from "../../src/store/files/add.ts";

/**
 * Adds a tree and returns its full path. A file is its content, or `{ link }`. Those that start with
 * `#!` and those in `bin` are executable. `references` are full paths.
 */
export async function addPackage(scratch, store, name, files, references = []) {
  const folder = mkdtempSync(scratch.path("tmp", "package"));
  for (const [file, content] of Object.entries(files)) {
    const path = join(folder, file);
    mkdirSync(dirname(path), { recursive: true });
    const executable = file.startsWith("bin/") || String(content).startsWith("#!");
    if (typeof content.link === "string") symlinkSync(content.link, path);
    else writeFileSync(path, content, { mode: executable ? 0o755 : 0o644 });
  }
  const info = await addPath(store, folder, {
    name,
    references: references.map((path) => store.directory.parse(path)),
  });
  return store.directory.print(info.path);
}
