// Reads .gitmodules, and finds where a commit's submodules come from.
import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { isScpLike, parseGitUrl, printUrl } from "../url.ts";
import type { TreeEntry } from "./read-commit.ts";
import type { Repository } from "./repository.ts";

export interface Submodule {
  readonly path: ByteString;
  readonly url: string;
  readonly rev: string;
}

/** The submodules that a commit both declares and has. `url` is where the repository itself came from. */
export function listSubmodules(
  repository: Repository,
  entries: readonly TreeEntry[],
  url: string,
): Submodule[] {
  const declarations = entries.find(({ path }) => path === ".gitmodules");
  const links = entries.filter(({ type }) => type === "commit");
  if (!declarations || links.length === 0) return [];

  const addresses = readAddresses(repository, ["--blob", declarations.object]);
  const origin = repository.remoteUrl(repository.remote()) ?? url;
  return links.flatMap(({ path, object }) => {
    const address = addresses.get(path);
    return address ? [{ path, url: resolveAddress(bytesToText(address), origin), rev: object }] : [];
  });
}

/** The paths that a work tree declares. A link to a commit at any other is a clone that was added by accident. */
export function declaredSubmodules(repository: Repository): Set<string> {
  if (!existsSync(join(repository.folder, ".gitmodules"))) return new Set();
  return new Set(readAddresses(repository, ["--file", ".gitmodules"]).keys());
}

/** Each declared path, with its address as it is written. */
function readAddresses(
  repository: Repository,
  source: readonly string[],
): Map<string, ByteString | undefined> {
  const records = repository.records(["config", "-z", "--list", "--no-includes", ...source]);
  const config = new Map(records.map((record) => record.split("\n") as [string, ByteString | undefined]));
  return new Map(
    [...config].flatMap(([key, path]) =>
      path && /^submodule\..*\.path$/.test(key)
        ? [[posix.join(path, "."), config.get(key.replace(/path$/, "url"))]]
        : [],
    ),
  );
}

/**
 * `host:path` stays as it is, since `insteadOf` rules match that spelling and its path may start from a home
 * folder. But `name::path` would have git run a program of that name.
 */
function resolveAddress(given: string, origin: string): string {
  const [, server, path = ""] = /^([^/]*:(?:\/\/[^/]*)?|)(.*)$/s.exec(origin)!;
  const address = /^\.\.?\//.test(given) ? server + posix.join(path, given) : given;
  const url = printUrl(parseGitUrl(address));
  return isScpLike(address) && !/^[^[]*::/.test(address) ? address : url;
}
