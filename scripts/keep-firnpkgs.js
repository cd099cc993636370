// Keeps a folder of firnpkgs, by default today's, as an edition that lock files can name for ever.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { importSource } from "./import-source.js";

const { editionFile, editionObject, readFiles } = await importSource("src/fetch/firnpkgs.ts");
const { printHash } = await importSource("src/formats/hash.ts");
const { StoreDirectory } = await importSource("src/formats/store-directory.ts");

const files = readFiles(process.argv[2] ?? join(import.meta.dirname, "../pkgs"));
const narHash = printHash(editionObject(files, new StoreDirectory("/nix/store")).info.narHash);
mkdirSync(dirname(editionFile(narHash)), { recursive: true });
writeFileSync(editionFile(narHash), `${JSON.stringify(files, null, 2)}\n`);
console.log(`kept firnpkgs ${narHash}`);
