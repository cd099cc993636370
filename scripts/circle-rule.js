// The ESLint rule that keeps files from importing each other in a circle, for types and lazily too.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import ts from "typescript";

const source = join(import.meta.dirname, "..", "src");

/** A circle may pass through these two, since what they define is itself recursive. */
const recursive = [
  // A value is a set, a function or a thunk, and those hold values.
  "lang/values/values.ts",
  // The table of commands lists some that read the table, such as `help`.
  "cli/commands/index.ts",
].map((file) => join(source, file));

const known = new Map();

function importsOf(file) {
  if (!known.has(file)) {
    const text = existsSync(file) ? readFileSync(file, "utf8") : "";
    const specifiers = ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName);
    const own = specifiers.filter((specifier) => specifier.startsWith("."));
    known.set(
      file,
      own.map((specifier) => resolve(dirname(file), specifier)),
    );
  }
  return known.get(file);
}

/** The shortest chain of imports that leads from one file to another. */
function findChain(start, goal) {
  const chains = new Map([[start, [start]]]);
  for (const [file, chain] of chains) {
    if (recursive.includes(file)) continue;
    if (file === goal) return chain;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
}

export const circleRule = {
  meta: {
    type: "problem",
    messages: { circle: "This import leads back here: {{chain}}. Move what both need to a third file." },
  },
  create(context) {
    // In an editor the linter outlives changes to the file.
    known.delete(context.filename);

    function check(node) {
      const specifier = node.source?.value;
      if (typeof specifier !== "string" || !specifier.startsWith(".")) return;
      const chain = findChain(resolve(dirname(context.filename), specifier), context.filename);
      const names = chain?.map((file) => relative(source, file));
      if (names) context.report({ node, messageId: "circle", data: { chain: names.join(" → ") } });
    }

    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
