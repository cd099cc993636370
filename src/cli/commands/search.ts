import { bundledId } from "../../fetch/input.ts";
import type { ValueInstallable } from "../../packages/installables/installable.ts";
import type { Resolver } from "../../packages/installables/parse-and-resolve.ts";
import { expressionSource, flakeSource, namesSource } from "../../packages/search/choose-source.ts";
import { installedVersions } from "../../packages/search/installed.ts";
import { search } from "../../packages/search/search.ts";
import type { SearchSource } from "../../packages/search/list-packages.ts";
import { type IndexedPackage, parseTerm, spansOf, type Term } from "../../packages/search/terms.ts";
import { FirnError } from "../../system/errors.ts";
import { shellWord } from "../../system/text/shell-quoting.ts";
import { listOf } from "../../system/text/suggestions.ts";
import { defineCommand } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { autoArguments } from "../options/evaluation.ts";
import { openResolver, type SourceFlags, sourceFlags } from "../options/installables.ts";
import type { Style } from "../output/colours.ts";
import { printable } from "../output/control-characters.ts";
import { withinPatternLimit } from "../../system/text/regex-time-limit.ts";

export default defineCommand({
  summary: "Search for packages",
  description:
    "Searches the names and descriptions of firnpkgs, of a flake or of a Nix file. The first word is the source only if it is 'firnpkgs', a registry's name for a flake, a path or a URL. The other words are regular expressions that must all match, in any case; '^' matches every package.\n\nThe first search of a source evaluates all of it and keeps an index. Later ones use the index, until the source changes.\n\nWith --npm, the words go to your npm registry as they are, and it decides what matches.",
  args: {
    words: {
      optional: true,
      many: true,
      complete: "flake",
      description: "Optionally the source, and then what to look for",
    },
  },
  flags: {
    exclude: {
      short: "e",
      value: "regex",
      repeatable: true,
      description: "Leave out packages that match this",
    },
    npm: { description: "Ask your npm registry instead" },
    limit: { value: "n", description: "Show only the best n results" },
    ...sourceFlags,
  },
  json: "An object by attribute path, best match first, each with pname, version and description.",
  examples: [
    { description: "Find a formatter among the bundled tools", command: "firn search formatter" },
    { description: "Search npm", command: "firn search --npm markdown lint" },
    { description: "Search nixpkgs", command: "firn search nixpkgs git client --exclude emacs" },
    { description: "Search a checkout of nixpkgs", command: "firn search --file ~/nixpkgs c++ --limit 10" },
  ],
  async run(invocation) {
    const { flags, context, output } = invocation;
    const limit = parseLimit(flags.limit);
    if (flags.npm) return searchNpm(invocation, limit);
    const resolver = await openResolver(invocation);
    const { source, words, installArguments } = await interpret(invocation, resolver);
    if (words.length === 0 && source.label !== bundledId) {
      throw new FirnError("usage", `there is nothing to search '${source.label}' for`, {
        hint: "add a word, or '^' to list every package",
      });
    }
    const terms = words.map(parseTerm);
    const result = await search(
      source,
      { terms, exclusions: flags.exclude.map(parseTerm) },
      resolver.workspace,
    );
    const shown = result.matches.slice(0, limit);

    if (output.wantsJson) {
      output.jsonText(resultsToJson(shown));
    } else {
      const installed = await installedVersions(resolver.workspace);
      const entries = withinPatternLimit(words, shown.length, () =>
        shown.map((found) =>
          entry(
            found,
            terms,
            installed.get(found.pname),
            installArguments(found.shortAttribute),
            output.style,
          ),
        ),
      );
      if (entries.length > 0) output.line(entries.join("\n\n"));
    }
    if (result.failures > 0) context.events.notice(`skipped ${result.failures} that failed to evaluate`);
    if (shown.length < result.matches.length)
      context.events.notice(`showing ${shown.length} of ${result.matches.length} results`);
    if (result.matches.length === 0 && !output.wantsJson)
      throw noMatch(source.label, words, result.suggestions);
  },
});

async function searchNpm(
  { args, flags, context, output }: Invocation<{ words: string[] }, SourceFlags & { exclude: string[] }>,
  limit: number,
): Promise<void> {
  const { words } = args;
  if (words.length === 0 || (flags.file ?? flags.expr) !== undefined)
    throw new FirnError("usage", "--npm takes words to search for, and no other source");
  const exclusions = flags.exclude.map(parseTerm);
  const { searchRegistry } = await import("../../npm/query-registry.ts");
  const all = await searchRegistry(words, limit, context);
  const found = withinPatternLimit(flags.exclude, all.length, () =>
    all.filter(({ name, description }) =>
      [name, description].every((text) => spansOf(text, exclusions).length === 0),
    ),
  ).map(({ name, ...rest }) => ({
    ...rest,
    pname: name,
    attribute: `npm:${name}`,
    shortAttribute: `npm:${name}`,
  }));
  if (output.wantsJson) return output.jsonText(resultsToJson(found));
  if (found.length === 0) {
    throw new FirnError("no-match", `no package of your npm registry matches ${listOf(words)}`, {
      hint: "try fewer or shorter words",
    });
  }
  output.line(found.map((each) => entry(each, [], undefined, [each.attribute], output.style)).join("\n\n"));
}

function resultsToJson(results: readonly IndexedPackage[]): string {
  const members = results.map(({ attribute, pname, version, description }) => [
    attribute,
    { pname, version, description },
  ]);
  return JSON.stringify(Object.fromEntries(members));
}

interface Request {
  readonly source: SearchSource;
  readonly words: readonly string[];
  /** What follows `env install` for a package of the source. */
  installArguments(attribute: string): string[];
}

async function interpret(
  invocation: Invocation<{ words: string[] }, SourceFlags>,
  resolver: Resolver,
): Promise<Request> {
  const { args, flags, context } = invocation;
  const [first, ...others] = args.words;
  const given = flags.file ?? flags.expr;
  if (given !== undefined) {
    const root = (await resolver.resolve()) as ValueInstallable;
    const source = expressionSource(
      given,
      root.value,
      autoArguments(invocation, resolver.workspace.evaluator),
      context.cwd,
    );
    const flag = flags.file === undefined ? "--expr" : "--file";
    // Nix wants an attribute path first, which for the whole file is '' or '.'.
    return {
      source,
      words: first === "" || first === "." ? others : args.words,
      installArguments: (attribute) => [flag, given, attribute || "."],
    };
  }
  const named = first !== undefined && (await namesSource(first, resolver));
  const source = await flakeSource(named ? first : bundledId, resolver);
  return {
    source,
    words: named ? others : args.words,
    installArguments: (attribute) => [`${source.label}#${attribute}`],
  };
}

function parseLimit(text: string | undefined): number {
  if (text === undefined) return Infinity;
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new FirnError("usage", `'${text}' is not a value for '--limit'`, { hint: "give a number from 1 up" });
}

function entry(
  found: IndexedPackage,
  terms: readonly Term[],
  installed: string | undefined,
  installArguments: string[],
  style: Style,
): string {
  const highlight = (raw: string): string => {
    const text = printable(raw);
    let result = "";
    let position = 0;
    for (const [start, end] of spansOf(text, terms)) {
      result += text.slice(position, start) + style.green(text.slice(start, end));
      position = end;
    }
    return result + text.slice(position);
  };
  const heading = [
    `* ${style.bold(highlight(found.shortAttribute || found.pname))}`,
    found.version && `(${printable(found.version)})`,
    installed === found.version && style.cyan("[installed]"),
    style.dim(` firn env install ${printable(installArguments.map(shellWord).join(" "))}`),
  ];
  return heading.filter(Boolean).join(" ") + (found.description && `\n  ${highlight(found.description)}`);
}

function noMatch(source: string, words: readonly string[], suggestions: readonly string[]): FirnError {
  const elsewhere =
    source === bundledId
      ? `try 'firn search nixpkgs ${words.map(shellWord).join(" ")}' or 'firn search --npm ${words.map(shellWord).join(" ")}'`
      : "try fewer or shorter words";
  return new FirnError("no-match", `no package of '${source}' matches ${listOf(words)}`, {
    hint: suggestions.length > 0 ? `did you mean ${listOf(suggestions, "or")}?` : elsewhere,
  });
}
