// Finds where a commit's submodules come from.
import { posix } from "node:path";
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { parseGitUrl, printUrl } from "../url.ts";
import type { TreeEntry } from "./commit.ts";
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

  const records = repository.records([
    "config",
    "-z",
    "--list",
    "--no-includes",
    "--blob",
    declarations.object,
  ]);
  const config = new Map(records.map((record) => record.split("\n") as [string, ByteString]));
  const origin = repository.query(["config", "remote.origin.url"]) ?? url;
  return links.flatMap(({ path, object }) => {
    const [key] = [...config].find(([name, value]) => name.endsWith(".path") && value === path) ?? [];
    const address = key && config.get(key.replace(/path$/, "url"));
    return address ? [{ path, url: resolveAddress(bytesToText(address), origin), rev: object }] : [];
  });
}

function resolveAddress(address: string, origin: string): string {
  if (!/^\.\.?\//.test(address)) return printUrl(parseGitUrl(address));
  const base = parseGitUrl(origin);
  return printUrl({ ...base, path: posix.join(base.path.join("/"), address).split("/") });
}
