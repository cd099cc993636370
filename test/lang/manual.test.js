import { expect, it } from "vitest";
import { Evaluation } from "../../src/eval/worker/evaluation.ts";
import { createScratch } from "../support/scratch.js";

const introduction = `# Builtins

Each of these is an attribute of \`builtins\`, and those marked with * are also in scope by their name alone.
\`:doc\` in the repl shows the same text. This page is made from the declarations in the source:
\`npx vitest run test/lang/manual --update\` rewrites it.
`;

function entry({ name, args = [], global, doc }) {
  return `- **\`${[name, ...args].join(" ")}\`**${global ? "\\*" : ""}: ${doc}\n`;
}

it("docs/builtins.md lists the declared builtins", async () => {
  const context = createScratch().context({
    "experimental-features": ["dynamic-derivations", "fetch-closure"],
  });
  const setup = { ...context, storeDirectory: "/nix/store", searchPath: [], builtins: [], readOnly: true };
  const { builtins } = new Evaluation(setup, { events: context.events }, []).nix;
  const entries = builtins.toSorted((a, b) => (a.name < b.name ? -1 : 1)).map(entry);
  await expect(`${introduction}\n${entries.join("")}`).toMatchFileSnapshot("../../docs/builtins.md");
});
