// The copyright notices of the libraries whose code is in the bundles, which their licences ask us to pass on.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";

const root = join(import.meta.dirname, "..");
const noticeFile = /^(licen[cs]e|copying|notice)\b/i;

/** The text of NOTICES.txt, for what esbuild says that it has put into its outputs. */
export function noticesFor(metafiles) {
  const inputs = metafiles
    .flatMap(({ outputs }) => Object.values(outputs))
    .flatMap(({ inputs }) => Object.keys(inputs).filter((file) => inputs[file].bytesInOutput > 0));
  const folders = new Set(
    inputs.flatMap((file) => /^[^:]*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []),
  );
  const notices = new Set([...folders].map((folder) => noticeOf(join(root, folder))));
  const heading =
    "The bundles in this folder hold code from the libraries below, each under its own licence.\n";
  return [heading, ...[...notices].sort()].join(`\n${"-".repeat(80)}\n\n`);
}

function noticeOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const texts = readdirSync(folder)
    .filter((file) => noticeFile.test(file))
    .map((file) => readFileSync(join(folder, file), "utf8").trim());
  if (texts.length === 0) throw new Error(`${name} has no licence file, so it cannot be bundled`);
  return `${name} ${version} (${license})\n\n${texts.join("\n\n")}\n`;
}
