// A repository's work tree as a source: the files that git tracks, as they are on the disk now.
import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { type GitInput, inputName, nullRevision } from "../input.ts";
import { withFolders } from "../local/tree.ts";
import type { Source } from "../source.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { attributesInIndex, exportIgnored } from "./gitattributes.ts";
import { type Listing, listIndex } from "./read-index.ts";
import { Repository } from "./repository.ts";
import { declaredSubmodules } from "./submodules.ts";

interface WorkTree {
  readonly tracked: ByteString[];
  readonly isChanged: boolean;
  /** Some tracked files are not checked out. */
  readonly isSparse: boolean;
  /** Git does not look at some files, so they may have changed unnoticed. */
  readonly hasSkipped: boolean;
  /** Absent before the first commit. */
  readonly rev?: string;
  /** Absent when HEAD is detached. */
  readonly ref?: string;
}

/** Of a submodule only its commit is looked at here. Its files are inspected as a work tree of their own. */
const statusCommand = (withSubmodules: boolean): string[] => [
  ...["status", "--porcelain=v2", "--branch", "-z", "--untracked-files=no"],
  ...[`--ignore-submodules=${withSubmodules ? "dirty" : "all"}`, "--no-renames", "--no-ahead-behind"],
];

/** Asks git what is tracked and whether it has changed. No file is copied or hashed. */
export function fetchWorkTree(input: GitInput, repository: Repository): Source {
  const { tracked, isChanged, isSparse, hasSkipped, rev, ref } = inspect(
    repository,
    input.submodules ?? false,
  );
  const tree = {
    kind: "local",
    root: realpathSync.native(repository.folder),
    name: inputName(input),
    tracked: input.exportIgnore ? exported(repository, tracked) : tracked,
  } as const;
  const clean = { ...input, ...(ref && { ref }), rev: rev ?? nullRevision };
  const commit = rev && !isChanged ? { commit: clean } : {};
  if (!isChanged && !isSparse) return { tree, locked: clean, ...commit, ...(hasSkipped && { hasSkipped }) };

  const { settings, events } = repository.context;
  const message = `Git tree '${repository.folder}' is dirty`;
  const why = isChanged ? undefined : "it is a sparse checkout; add ?ref=HEAD to use the whole commit";
  if (!settings["allow-dirty"]) {
    throw new FirnError("fetch-failed", message, {
      hint: why ?? "commit the changes, or turn allow-dirty on",
    });
  }
  if (settings["warn-dirty"]) events.warn(message, why);
  const dirty = rev && { dirtyRev: `${rev}-dirty`, dirtyShortRev: `${rev.slice(0, 7)}-dirty` };
  return { tree, locked: { ...input, ...dirty }, ...commit };
}

function inspect(repository: Repository, withSubmodules: boolean): WorkTree {
  const { status, listing } = ask(repository, withSubmodules);
  const header = (name: string): string | undefined => {
    const value = status.find((line) => line.startsWith(`# branch.${name} `))?.split(" ")[2];
    return value === "(initial)" || value === "(detached)" ? undefined : value;
  };
  const declared =
    withSubmodules && listing.submodules.length > 0 ? declaredSubmodules(repository) : new Set();
  const submodules = listing.submodules.filter((path) => declared.has(path));
  const embedded = listing.submodules.filter((path) => !declared.has(path));
  const pathOf = (line: string): ByteString => /^1 (?:\S+ ){7}(.*)/s.exec(line)?.[1] as ByteString;
  const changes = status.filter((line) => !line.startsWith("#") && !embedded.includes(pathOf(line)));
  const missing = listing.skipped.filter(
    (path) => !diskTree.stat(`${textToBytes(repository.folder)}/${path}` as ByteString),
  );
  const absent = new Set([...changes.filter((line) => /^1 .D /.test(line)).map(pathOf), ...missing]);
  let [isChanged, isSparse, hasSkipped] = [
    changes.length > 0,
    missing.length > 0,
    listing.skipped.length > 0,
  ];

  const tracked = absent.size > 0 ? listing.files.filter((path) => !absent.has(path)) : listing.files;
  for (const path of submodules) {
    if (absent.has(path)) continue;
    const inner = inspect(submodule(repository, bytesToText(path)), true);
    tracked.push(path);
    for (const file of inner.tracked) tracked.push(`${path}/${file}` as ByteString);
    isChanged ||= inner.isChanged;
    isSparse ||= inner.isSparse;
    hasSkipped ||= inner.hasSkipped;
  }
  const branch = header("head");
  return {
    tracked,
    isChanged,
    isSparse,
    hasSkipped,
    rev: header("oid"),
    ref: branch && `refs/heads/${bytesToText(branch as ByteString)}`,
  };
}

/** The index is listed while git checks the files. */
function ask(repository: Repository, withSubmodules: boolean): { status: ByteString[]; listing: Listing } {
  const awaitStatus = repository.begin(statusCommand(withSubmodules));
  let listing: Listing;
  try {
    listing = listIndex(repository);
  } catch (error) {
    awaitStatus();
    throw error;
  }
  return { status: awaitStatus(), listing };
}

function submodule({ folder, context }: Repository, path: string): Repository {
  if (existsSync(join(folder, path, ".git"))) return new Repository(join(folder, path), context);
  throw new FirnError("fetch-failed", `the submodule '${path}' of '${folder}' is not checked out`, {
    hint: "run 'git submodule update --init --recursive' there",
  });
}

function exported(repository: Repository, tracked: ByteString[]): ByteString[] {
  const ignored = new Set(exportIgnored(attributesInIndex(repository, tracked)));
  if (ignored.size === 0) return tracked;
  const paths = [...withFolders(tracked)] as ByteString[];
  return paths.filter((path) => ![...withFolders([path])].some((part) => ignored.has(part as ByteString)));
}
