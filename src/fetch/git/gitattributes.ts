// What a repository's own .gitattributes files say of its paths.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { uniqueSuffix } from "../../system/files/atomic-files.ts";
import type { Environment } from "../../system/process/environment.ts";
import { type ByteString, bytesToBuffer, bytesToText } from "../../system/text/bytes.ts";
import { type LocalTree, withFolders } from "../local/tree.ts";
import type { Repository } from "./repository.ts";

type Attribute = "export-ignore" | "filter" | "text" | "eol";

/** By path, the attributes that are given. A value is "set", "unset", or the text after the `=`. */
export type Attributes = ReadonlyMap<ByteString, Partial<Record<Attribute, string>>>;

const asked: readonly Attribute[] = ["export-ignore", "filter", "text", "eol"];

export const isAttributesFile = (file: ByteString): boolean => `/${file}`.endsWith("/.gitattributes");

/** Whether a file of the work tree may differ from the commit's though git sees no change. */
export function hasFilters({ root, tracked = [] }: Pick<LocalTree, "root" | "tracked">): boolean {
  return tracked
    .filter(isAttributesFile)
    .some((file) => /^[^#\n]*\sfilter=/m.test(readFileSync(join(root, bytesToText(file)), "latin1")));
}

/** The attributes that the index gives to the files, and to their folders. */
export function attributesInIndex(
  repository: Repository,
  files: readonly ByteString[],
  env?: Environment,
): Attributes {
  const found = new Map<ByteString, Partial<Record<Attribute, string>>>();
  if (!files.some(isAttributesFile)) return found;
  const isFile = new Set<string>(files);
  const question = [...withFolders(files)].map((path) => (isFile.has(path) ? `${path}\0` : `${path}/\0`));
  const answers = repository
    .with("core.attributesFile=/dev/null")
    .records(["check-attr", "--cached", "-z", "--stdin", ...asked], {
      env,
      input: bytesToBuffer(question.join("") as ByteString),
    });
  // Each answer is three records: the path, the attribute and its state.
  for (let index = 0; index < answers.length; index += 3) {
    const state = answers[index + 2]!;
    if (state === "unspecified") continue;
    const path = answers[index]!.replace(/\/$/, "") as ByteString;
    found.set(path, { ...found.get(path), [answers[index + 1]!]: state });
  }
  return found;
}

/** The same for a commit, through an index of its own. */
export function attributesInCommit(
  repository: Repository,
  rev: string,
  files: readonly ByteString[],
): Attributes {
  if (!files.some(isAttributesFile)) return new Map();
  const env = {
    GIT_INDEX_FILE: join(repository.context.directories.temporary, `firn-index-${uniqueSuffix()}`),
  };
  const plain = repository.with("core.splitIndex=false", "index.sparse=false", "core.hooksPath=/dev/null");
  try {
    plain.run(["read-tree", rev], { env });
    return attributesInIndex(repository, files, env);
  } finally {
    rmSync(env.GIT_INDEX_FILE, { force: true });
  }
}

/** The paths that `builtins.fetchGit` leaves out, as `git archive` does. */
export function exportIgnored(attributes: Attributes): ByteString[] {
  return [...attributes].flatMap(([path, given]) => (given["export-ignore"] === "set" ? [path] : []));
}
