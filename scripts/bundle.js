// Builds dist/, unless nothing has changed since the last time. Each bundle becomes NAME.bundle, its source map,
// and NAME.cjs to start it.
import { createHash } from "node:crypto";
import {
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, join } from "node:path";

const root = join(import.meta.dirname, "..");
const dist = join(root, "dist");
const cache = join(dist, "cache");
const stampFile = join(cache, "last-build");

const hashOf = (data) => createHash("sha256").update(data).digest("hex").slice(0, 16);
const filesIn = (folder, options) => readdirSync(folder, options).map((name) => join(folder, name));

/** Changes when any of the files does. */
const stampOf = (files) =>
  hashOf(files.map((file) => `${file} ${statSync(file, { throwIfNoEntry: false })?.ctimeMs}`).join());

const inputs = () => [
  ...["src", "scripts", "man"].flatMap((folder) => filesIn(join(root, folder), { recursive: true })),
  ...["package.json", "tsconfig.json", "node_modules/.package-lock.json"].map((name) => join(root, name)),
];
/** Other scripts write to dist/ as well: the type declarations, and modules that they import for a moment. */
const outputs = () => filesIn(dist).filter((file) => /(\.(bundle|map|cjs|json|txt)|\/index\.js)$/.test(file));

async function build() {
  const [{ buildBundles, libraryExports }, { importSource }, { noticesFor }] = await Promise.all(
    ["./bundles.js", "./import-source.js", "./notices.js"].map((file) => import(file)),
  );
  const [bundles, summaries] = await Promise.all([
    buildBundles(),
    importSource("src/cli/completion/summaries.ts").then(({ gatherSummaries }) => gatherSummaries()),
  ]);

  const files = new Map([
    ["NOTICES.txt", noticesFor(bundles.map(({ result }) => result.metafile))],
    ["summaries.json", JSON.stringify(summaries)],
    // Node cannot see the names that a cached bundle exports, so the library's ES module lists them.
    [
      "index.js",
      `import library from "./index.cjs";\nexport const { ${await libraryExports()} } = library;\n`,
    ],
  ]);
  const ids = [];
  for (const { name, result, ...traits } of bundles) {
    for (const { path, contents } of result.outputFiles) files.set(basename(path), Buffer.from(contents));
    const id = hashOf(files.get(`${name}.bundle`));
    ids.push(id);
    files.set(
      `${name}.cjs`,
      `require("../libexec/load.cjs").run(module, ${JSON.stringify({ id, ...traits })});\n`,
    );
  }

  for (const file of outputs()) if (!files.has(basename(file))) rmSync(file);
  // An unchanged bundle keeps its code caches.
  for (const file of filesIn(cache)) if (!ids.some((id) => file.includes(id))) rmSync(file, { force: true });
  for (const [name, contents] of files) writeFileSync(join(dist, name), contents);
  copyManuals();
}

/** Only npm 10 and 11 link manual pages. For the other installers, they go in folders that suit MANPATH. */
function copyManuals() {
  rmSync(join(dist, "man"), { recursive: true, force: true });
  for (const page of filesIn(join(root, "man")))
    cpSync(page, join(dist, "man", `man${page.at(-1)}`, basename(page)));
}

mkdirSync(cache, { recursive: true });
const before = stampOf(inputs());
if (!existsSync(stampFile) || readFileSync(stampFile, "utf8") !== before + stampOf(outputs())) {
  await build();
  writeFileSync(stampFile, before + stampOf(outputs()));
}
