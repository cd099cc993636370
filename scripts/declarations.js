// Writes the library's type declarations: those of src/index.ts and of the few files that it leads to.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";

const root = join(import.meta.dirname, "..");
const files = new Set(["index.ts"]);
for (const file of files) {
  const { outputText, diagnostics } = ts.transpileDeclaration(readFileSync(join(root, "src", file), "utf8"), {
    fileName: file,
    reportDiagnostics: true,
  });
  if (diagnostics.length > 0)
    throw new Error(`${file}: ${ts.flattenDiagnosticMessageText(diagnostics[0].messageText, "\n")}`);
  for (const { fileName } of ts.preProcessFile(outputText).importedFiles)
    files.add(join(dirname(file), fileName));

  const target = join(root, "dist", file.replace(/\.ts$/, ".d.ts"));
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(target, outputText.replace(/(from "\.[^"]*)\.ts"/g, '$1.js"'));
}
