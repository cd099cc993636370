// Whether the text of an installable names an installed package. Nothing is fetched or evaluated for that.
import { existsSync, readFileSync } from "node:fs";
import { posix, resolve } from "node:path";
import { filePath, parseUrl } from "../fetch/url.ts";
import { parseFlakeReference, printFlakeReference, splitFragment } from "../flake/reference.ts";
import { derivationNameOf } from "../formats/derivation/derivation.ts";
import { parseDerivation } from "../formats/derivation/parse.ts";
import type { OutputSelection } from "../formats/derived-path.ts";
import { isDerivationPath } from "../formats/store-path.ts";
import { knownOutputPaths } from "../store/derivations.ts";
import { followToStore } from "../store/files/follow-links.ts";
import { physicalPath, type Store } from "../store/store.ts";
import { FirnError } from "../system/errors.ts";
import { bufferToBytes } from "../system/text/bytes.ts";
import { type Element, npmPackageOf, shortAttribute, type Source } from "./manifest/manifest.ts";

export interface NameScope {
  readonly store: Store;
  readonly cwd: string;
  /** With `--file`, the text is an attribute of that file. */
  readonly file?: string;
}

/** `text` has no `^` and outputs. */
export function isInstalledAs(element: Element, text: string, { store, cwd, file }: NameScope): boolean {
  const { source, storePaths } = element;
  if (file !== undefined)
    return source?.kind === "file" && isSameFile(source.file, file) && isBelow(source, text);
  if (text.includes("/") && storePaths.includes(followToStore(resolve(cwd, text), store) ?? "")) return true;
  switch (source?.kind) {
    case undefined:
      return false;
    case "npm":
      return [source.spec, npmPackageOf(source)].some(
        (spec) => `npm:${spec}` === text.replace(/@latest$/, ""),
      );
    case "file":
      return source.attrPath === text;
    case "flake": {
      const { reference, fragment } = splitFragment(text);
      if (fragment === undefined && namesOf(source).includes(text)) return true;
      return hasAttribute(source, fragment) && isSameFlake(source.originalUrl, reference || ".", cwd);
    }
  }
}

/** The paths of a derivation's selected outputs, if `text` leads to a derivation in the store. */
export function selectedPaths(text: string, outputs: OutputSelection, { store, cwd }: NameScope): string[] {
  const found = text.includes("/") ? followToStore(resolve(cwd, text), store) : undefined;
  const path = found === undefined ? undefined : store.directory.tryParse(found);
  if (!path || !isDerivationPath(path) || !existsSync(physicalPath(store, path))) return [];
  const contents = bufferToBytes(readFileSync(physicalPath(store, path)));
  const all = knownOutputPaths(parseDerivation(contents, derivationNameOf(path), store.directory));
  return [...all].flatMap(([name, output]) =>
    outputs === "all" || outputs.includes(name) ? store.directory.print(output) : [],
  );
}

/** A folder stands for its default.nix. */
function isSameFile(a: string, b: string): boolean {
  return a === b || a === `${b}/default.nix` || b === `${a}/default.nix`;
}

/** An attribute of a file may have stood for a whole set of packages. */
function isBelow({ attrPath }: Source & { kind: "file" }, text: string): boolean {
  return text === "." || `${attrPath}.`.startsWith(`${text}.`);
}

function hasAttribute(source: Source & { kind: "flake" }, fragment: string | undefined): boolean {
  return namesOf(source).includes(fragment || "default") || source.attrPath === fragment?.replace(/^\./, "");
}

function namesOf(source: Source & { kind: "flake" }): string[] {
  return [shortAttribute(source), ...(source.spec ? [source.spec] : [])];
}

function isSameFlake(installed: string, typed: string, cwd: string): boolean {
  // The folder may be gone by now, or have become a git repository.
  const [, path] = /^(?:path:)?([./][^?]*)$/s.exec(typed) ?? [];
  if (path !== undefined && resolve(cwd, path) === folderOf(installed)) return true;
  try {
    return printFlakeReference(parseFlakeReference(typed, { cwd })) === installed;
  } catch (error) {
    if (error instanceof FirnError) return false;
    throw error;
  }
}

function folderOf(flakeUrl: string): string | undefined {
  if (!/^(path|git\+file):/.test(flakeUrl)) return undefined;
  const url = parseUrl(flakeUrl);
  return posix.resolve(filePath(url), url.query.dir ?? "");
}
