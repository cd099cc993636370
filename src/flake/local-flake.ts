// Finds the flake that a path on the command line means.
import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { FirnError, toFirnError } from "../system/errors.ts";
import type { Events } from "../system/events.ts";

export interface LocalFlake {
  /** The real path of the folder with the flake.nix. */
  readonly folder: string;
  readonly repository?: { readonly root: string; readonly isShallow: boolean };
}

/** Unless `exact`, searches upwards, but never beyond a git repository or a file system. */
export function findLocalFlake(path: string, exact: boolean, events?: Events): LocalFlake {
  const start = toFolder(path);
  const folder = exact ? start : searchUpwards(start);
  if (folder !== start) events?.notice(`'${start}' has no flake.nix; using the one in '${folder}'`);
  const root = ancestry(folder).find((candidate) => candidate !== "/" && has(candidate, ".git"));
  return {
    folder,
    repository: root === undefined ? undefined : { root, isShallow: has(root, ".git/shallow") },
  };
}

function toFolder(path: string): string {
  try {
    if (statSync(path).isDirectory()) return realpathSync.native(path);
  } catch (error) {
    throw toFirnError(error, `open the flake '${path}'`);
  }
  if (basename(path) === "flake.nix") return realpathSync.native(dirname(path));
  throw new FirnError("invalid-flake-reference", `'${path}' is not a flake, because it is not a folder`, {
    hint: path.endsWith(".nix") ? "to use a Nix file, pass it with --file" : undefined,
  });
}

function searchUpwards(start: string): string {
  for (const folder of ancestry(start)) {
    if (has(folder, "flake.nix")) return folder;
    if (has(folder, ".git") || statSync(folder).dev !== statSync(dirname(folder)).dev) break;
  }
  throw new FirnError("invalid-flake", `there is no flake.nix in '${start}' or in the folders above it`, {
    hint: has(start, "default.nix")
      ? "to use its default.nix, pass '--file .'"
      : "create one with 'firn flake init'",
  });
}

const has = (folder: string, name: string): boolean => existsSync(join(folder, name));

function ancestry(folder: string): string[] {
  return folder === dirname(folder) ? [folder] : [folder, ...ancestry(dirname(folder))];
}
