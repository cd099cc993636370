import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ContextBuilder } from "../../src/lang/values/context.ts";
import { printXml } from "../../src/lang/printers/xml.ts";
import { lacks, locate } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";
import * as generators from "./generators.js";
import { openSession } from "./session.js";

const seed = Number(process.env.FIRN_SEED ?? 1);
const failed = "an error";

/** One repl evaluates all the files, since it outlives errors. The `)` stops it from waiting for more input. */
async function askNix(scratch, files) {
  // A trace loses tabs and carriage returns, and JSON cannot hold all strings.
  const xmlOf = (file) =>
    `builtins.replaceStrings [ "\\t" "\\r" ] [ "@t@" "@r@" ] (builtins.toXML (import ${file}))`;
  const input = files.map((file) => `builtins.trace "@${file}@\${${xmlOf(file)}}@end" null\n)\n`).join("");
  const { stderr } = await scratch.spawn(locate("nix"), ["repl", "--store", "dummy://"], { input });
  const traces = stderr.replaceAll("@t@", "\t").replaceAll("@r@", "\r");
  const answers = new Map([...traces.matchAll(/^trace: @(.*?)@([^]*?)@end$/gm)].map(([, ...entry]) => entry));
  return files.map((file) => answers.get(file) ?? failed);
}

function askFirn(files) {
  const { nix } = openSession();
  return files.map((file) => {
    try {
      return Buffer.from(printXml(nix, nix.importFile(file), new ContextBuilder()), "latin1").toString();
    } catch (thrown) {
      const error = nix.explain(thrown);
      if (error.code === "internal") throw error;
      return failed;
    }
  });
}

describe.skipIf(lacks("nix"))("generated code has the value that real Nix gives, or fails as it does", () => {
  it.each([
    ["expression", 1000],
    ["tokens", 800],
    ["stringLiteral", 600],
    ["regexUse", 600],
    ["jsonUse", 300],
    ["tomlUse", 300],
    ["floatUse", 200],
    ["integerUse", 100],
    ["setHistory", 120],
  ])("%s", async (kind, numRuns) => {
    const scratch = createScratch();
    const sources = fc.sample(generators[kind], { seed, numRuns });
    const files = sources.map((source, index) => scratch.write(`cases/${index}.nix`, source));
    const [expected, actual] = [await askNix(scratch, files), askFirn(files)];

    const results = sources.map((source, i) => ({ source, nix: expected[i], firn: actual[i] }));
    const differences = results
      .filter(({ nix, firn }) => nix !== firn)
      .sort((a, b) => a.source.length - b.source.length);
    expect(differences.slice(0, 5)).toEqual([]);
    expect(expected.filter((answer) => answer !== failed).length).toBeGreaterThan(numRuns / 5);
  });
});
