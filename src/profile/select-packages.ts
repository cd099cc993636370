// Which installed packages a command is about.
import { type OutputSelection, splitOutputSelection } from "../formats/derived-path.ts";
import type { Store } from "../store/store.ts";
import { FirnError } from "../system/errors.ts";
import { didYouMean, listOf } from "../system/text/suggestions.ts";
import { isInstalledAs, selectedPaths, type NameScope } from "./installed-as.ts";
import { describeSource, type Manifest, sortedElements } from "./manifest/manifest.ts";
import { installedOutputs } from "./manifest/outputs.ts";
import { withinPatternLimit } from "../system/text/regex-time-limit.ts";

export interface Selection {
  /** Names in the manifest, or else the installables that packages were installed as. */
  readonly names?: readonly string[];
  /** The `--file` that `names` are attributes of. */
  readonly file?: string;
  /** Each must match a whole name, in any case. */
  readonly patterns?: readonly string[];
  readonly all?: boolean;
}

/** A package, or with `^` some of its outputs. */
export interface Selected {
  readonly name: string;
  readonly outputs?: OutputSelection;
}

/** A name or a pattern that matches nothing is an error. */
export function select(manifest: Manifest, selection: Selection, store: Store, cwd: string): Selected[] {
  const { file, patterns = [], all, names = [] } = selection;
  const words = file !== undefined && names.length === 0 ? ["."] : names;
  const count = words.length + patterns.length;
  if (all && count > 0) throw new FirnError("usage", "--all cannot be combined with names or --regex");
  if (!all && count === 0) {
    throw new FirnError("usage", "no package is named", {
      hint: "give names from 'firn env list', --regex or --all",
    });
  }
  const whole = all ? [...manifest.keys()] : patterns.flatMap((text) => matchNames(manifest, text));
  return [
    ...words.flatMap((word) => findWord(manifest, word, { store, cwd, file })),
    ...whole.map((name) => ({ name })),
  ];
}

/** The names of the selected packages, sorted. */
export function selectNames(manifest: Manifest, selection: Selection, store: Store, cwd: string): string[] {
  return [...new Set(select(manifest, selection, store, cwd).map(({ name }) => name))].sort();
}

const listHint = "'firn env list' shows what is installed";

function findWord(manifest: Manifest, word: string, scope: NameScope): Selected[] {
  const isName = (text: string): boolean => scope.file === undefined && manifest.has(text);
  if (isName(word)) return [{ name: word }];
  // A range such as ^1.2 looks like outputs.
  const { base, outputs } = /^npm:|@\^/.test(word) ? { base: word } : splitOutputSelection(word);
  if (isName(base)) return [{ name: base, outputs }];
  const elements = sortedElements(manifest);
  const paths = outputs ? selectedPaths(base, outputs, scope) : [];
  const built = elements.flatMap(([name, element]) => {
    const own = [...installedOutputs(element)].flatMap(([output, path]) =>
      paths.includes(path) ? output : [],
    );
    return own.length > 0 ? { name, outputs: own } : [];
  });
  if (built.length > 0) return built;
  const names = elements.flatMap(([name, element]) => (isInstalledAs(element, base, scope) ? name : []));
  if (names.length > 1 && scope.file === undefined) {
    throw new FirnError("usage", `'${word}' fits several installed packages`, {
      hint: `name ${listOf(names, "or")}`,
    });
  }
  if (names.length > 0) return names.map((name) => ({ name, outputs }));
  // An output is an attribute of its package too, as in `openssl.dev`.
  const [, parent = "", output = ""] = /^(.+)\.(\w+)$/.exec(word) ?? [];
  const owner = elements.find(
    ([, element]) => installedOutputs(element).has(output) && isInstalledAs(element, parent, scope),
  );
  if (owner) return [{ name: owner[0], outputs: [output] }];
  if (manifest.has(word)) {
    throw new FirnError("not-installed", `'${word}' was not installed from '${scope.file}'`, {
      hint: "name it without --file",
    });
  }
  // People often type the name with its version, or with another source or range than it has.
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
  const matching = withinPatternLimit([pattern], manifest.size, () =>
    [...manifest.keys()].filter((name) => regex.test(name)),
  );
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
