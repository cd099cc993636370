// Which installed packages a command is about.
import { FirnError } from "../system/errors.ts";
import { didYouMean } from "../system/text/suggestions.ts";
import { describeSource, type Manifest, sortedElements } from "./manifest.ts";

export interface Selection {
  /** Taken literally. A package's store path names it too. */
  readonly names?: readonly string[];
  /** Each must match a whole name, in any case. */
  readonly patterns?: readonly string[];
  readonly all?: boolean;
}

/** The selected names, sorted. A name or a pattern that matches nothing is an error. */
export function selectNames(manifest: Manifest, { names = [], patterns = [], all }: Selection): string[] {
  const count = names.length + patterns.length;
  if (all && count > 0) throw new FirnError("usage", "--all cannot be combined with names or --regex");
  if (!all && count === 0) {
    throw new FirnError("usage", "no package is named", {
      hint: "give names from 'firn env list', --regex or --all",
    });
  }
  const selected = all
    ? manifest.keys()
    : [
        ...names.map((name) => findName(manifest, name)),
        ...patterns.flatMap((text) => matchNames(manifest, text)),
      ];
  return [...new Set(selected)].sort();
}

const listHint = "'firn env list' shows what is installed";

function findName(manifest: Manifest, word: string): string {
  if (manifest.has(word)) return word;
  const elements = sortedElements(manifest);
  const byPath = elements.find(([, { storePaths }]) => storePaths.includes(word));
  if (byPath) return byPath[0];
  // People often type what they installed it with, or the name with its version.
  const meant = elements.find(
    ([name, { source, version }]) =>
      word === `${name}-${version}` || (source && coreOf(describeSource(source)) === coreOf(word)),
  );
  throw new FirnError("not-installed", `the profile has no package named '${word}'`, {
    hint: meant ? `did you mean '${meant[0]}'?` : (didYouMean(word, manifest.keys()) ?? listHint),
  });
}

/** `flake#hello`, `npm:hello@2` and `hello` are all about `hello`. */
function coreOf(installable: string): string {
  return installable.replace(/^.*[#: ]|(?<=\w)@.*$/g, "");
}

function matchNames(manifest: Manifest, pattern: string): string[] {
  const regex = compileWholeMatch(pattern, "i");
  const matching = [...manifest.keys()].filter((name) => regex.test(name));
  if (matching.length > 0) return matching;
  throw new FirnError("not-installed", `no installed package's name matches '${pattern}'`, {
    hint: `a pattern must match the whole name; ${listHint}`,
  });
}

/** A regex from the user that must match a whole name. */
export function compileWholeMatch(pattern: string, flags = ""): RegExp {
  try {
    return new RegExp(`^(?:${new RegExp(pattern).source})$`, flags);
  } catch (error) {
    const reason = (error as Error).message.replace(/.*: /s, "").toLowerCase();
    throw new FirnError("usage", `'${pattern}' is not a regular expression: ${reason}`);
  }
}
