// The ESLint rule that keeps the folder tree the architecture.
import { dirname, join, relative, resolve, sep } from "node:path";

/** Top to bottom: a layer imports only from itself and from those after it. */
const layers = [
  "cli",
  "index.ts",
  "library",
  "project",
  "shell",
  "packages",
  "npm",
  "profile",
  "flake",
  "eval",
  "server",
  "build",
  "fetch",
  "store",
  "lang",
  "formats",
  "system",
];
const pureLayers = ["lang", "formats"];
const ioModule =
  /^(node:)?(fs|net|https?|http2|tls|dns|child_process|worker_threads)\b|^(better-sqlite3|@photostructure\/sqlite|koffi|socks)$/;

const source = join(import.meta.dirname, "..", "src");
const layerOf = (file) => relative(source, file).split(sep)[0];

export const layerRule = {
  meta: {
    type: "problem",
    messages: {
      unknown: "{{from}} is not one of the layers.",
      upward: "{{from}} may not import from {{to}}, which is above it.",
      impure: "{{from}} does no I/O, so it may not import {{to}}.",
    },
  },
  create(context) {
    const from = layerOf(context.filename);
    const report = (node, messageId, to) => context.report({ node, messageId, data: { from, to } });

    function check(node) {
      const specifier = node.source?.value;
      if (typeof specifier !== "string") return;
      if (specifier.startsWith(".")) {
        const to = layerOf(resolve(dirname(context.filename), specifier));
        if (layers.indexOf(to) < layers.indexOf(from)) report(node, "upward", to);
      } else if (pureLayers.includes(from) && ioModule.test(specifier)) {
        report(node, "impure", specifier);
      }
    }

    return {
      Program: (node) => layers.includes(from) || report(node, "unknown"),
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
