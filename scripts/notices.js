// The copyright notices of the libraries whose code is in the bundles, which their licences ask us to pass on.
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";

const root = join(import.meta.dirname, "..");
const packageFolder = /^[^:]*node_modules\/(@[^/]+\/)?[^/]+/;
const noticeFile = /^(licen[cs]e|copying|notice)\b/i;

const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));

/** The text of NOTICES.txt, for what esbuild says that it has put into its outputs. */
export function noticesFor(metafiles) {
  const files = metafiles
    .flatMap(({ outputs }) => Object.values(outputs))
    .flatMap(({ inputs }) => Object.keys(inputs).filter((file) => inputs[file].bytesInOutput > 0));
  const folders = new Set(
    files.flatMap((file) => packageFolder.exec(file)?.[0] ?? []).map((folder) => join(root, folder)),
  );
  // A library such as tar comes with its dependencies already bundled in, where esbuild cannot see them.
  for (const folder of folders)
    for (const name of Object.keys(manifestOf(folder).dependencies ?? {}))
      folders.add(findPackage(name, folder));

  const heading =
    "The bundles in this folder hold code from the libraries below, each under its own licence.\n";
  const notices = [...new Set([...folders].map(noticeOf))].sort();
  return [heading, ...notices].join(`\n${"-".repeat(80)}\n\n`);
}

function findPackage(name, from) {
  const folder = join(from, "node_modules", name);
  return existsSync(folder) || from === dirname(from) ? folder : findPackage(name, dirname(from));
}

function noticeOf(folder) {
  const { name, version, license } = manifestOf(folder);
  const texts = readdirSync(folder)
    .filter((file) => noticeFile.test(file))
    .map((file) => readFileSync(join(folder, file), "utf8").trim());
  if (texts.length === 0) throw new Error(`${name} has no licence file, so it cannot be bundled`);
  return `${name} ${version} (${license})\n\n${texts.join("\n\n")}\n`;
}
