// The texts in firn.json's list of packages, as far as they can be understood without evaluating anything.
import { relative, resolve } from "node:path";
import { FirnError } from "../system/errors.ts";
import { showUrl } from "../system/http/urls.ts";
import { didYouMean, listOf } from "../system/text/suggestions.ts";
import type { Lock } from "./files/firn-lock.ts";

/** The text without its version: `node` for `node@22`. */
export function withoutVersion(text: string): string {
  return /^(npm:@?[^@]+|\w[\w.+'-]*)@/.exec(text)?.[1] ?? text;
}

/** What firn.json holds for a word that was typed in `cwd`. A relative path there starts at the project's folder. */
export function fromProjectFolder(word: string, cwd: string, folder: string): string {
  const text = word.trim();
  const [, scheme = "", path, rest] = /^(path:|git\+file:)?([^#?^]*)(.*)$/s.exec(text)!;
  const isRelative = scheme ? !path!.startsWith("/") : /^\.\.?(\/|$)/.test(path!);
  if (!isRelative || relative(cwd, folder) === "") return text;
  const fromFolder = relative(folder, resolve(cwd, path!));
  return scheme + (/^\.\.(\/|$)/.test(fromFolder) ? fromFolder : `./${fromFolder}`.replace(/\/$/, "")) + rest;
}

/** Refuses texts that cannot stand in the file, or not together. */
export function checkAdded(texts: readonly string[]): void {
  for (const text of texts) {
    if (!/^\P{Cc}+$/u.test(text)) throw new FirnError("invalid-installable", `'${text}' names no package`);
    const rival = texts.find((other) => other !== text && withoutVersion(other) === withoutVersion(text));
    if (rival)
      throw new FirnError("usage", `'${text}' and '${rival}' are the same package; name one of them`);
  }
}

export function refuseCredential(text: string): void {
  if (showUrl(text) === text) return;
  throw new FirnError(
    "invalid-installable",
    `'${showUrl(text)}' has a credential, which would be committed`,
    {
      hint: "leave it out, and keep it in the 'access-tokens' setting, a netrc file or git's credential helper",
    },
  );
}

/** The texts that words name: by the whole text, the text without its version, or the package's name. */
export function selectPackages(words: readonly string[], texts: readonly string[], lock: Lock): string[] {
  const namesOf = (text: string): string[] => {
    const unversioned = withoutVersion(text);
    return [unversioned, unversioned.replace(/^npm:|^.*#/, ""), lock.get(text)?.name ?? text];
  };
  return words.map((word) => {
    const matching = texts.includes(word) ? [word] : texts.filter((text) => namesOf(text).includes(word));
    if (matching.length === 1) return matching[0]!;
    if (matching.length > 1) throw new FirnError("usage", `'${word}' may be ${listOf(matching, "or")}`);
    const other = texts.find((text) => withoutVersion(text) === withoutVersion(word));
    throw new FirnError("not-installed", `the project has no package '${word}'`, {
      hint: other
        ? `it has '${other}'; 'firn add' changes a package's version`
        : (didYouMean(word, texts.flatMap(namesOf)) ??
          "'firn list' shows its packages, and --global acts on your profile"),
    });
  });
}
