// The links by which Firn is found under Nix's names.
import { existsSync, realpathSync, rmSync } from "node:fs";
import { join } from "node:path";
import { exists, readLink } from "../../profile/profile.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { replaceSymlink } from "../../system/files/atomic-files.ts";
import { bundledPath } from "../../system/installation.ts";
import { isExecutable } from "../../system/process/processes.ts";
import { nixNames } from "./names.ts";

const launcher = "bin/firn.js";

/** Makes all the links, or none. Unless `mayHideNix`, there must be no real Nix on PATH. */
export function addLinks(folder: string, mayHideNix: boolean, { env }: Context): string[] {
  const links = nixNames.map((name) => join(folder, name));
  const obstacle = links.find((link) => exists(link) && !isFirn(link));
  if (obstacle) {
    throw new FirnError("file-exists", `'${obstacle}' exists, and is not a link to Firn`, {
      hint: "name another folder, or remove that file",
    });
  }
  const onPath = (env.PATH ?? "")
    .split(":")
    .filter(Boolean)
    .flatMap((each) => nixNames.map((name) => join(each, name)));
  const real = onPath.find((program) => isExecutable(program) && !isFirn(program));
  if (real && !mayHideNix) {
    throw new FirnError("file-exists", `Nix is installed as '${real}', and the links could hide it`, {
      hint: "Firn works beside Nix without them; to make them anyway, pass --force",
    });
  }
  for (const link of links) replaceSymlink(link, lastingName(bundledPath(launcher)));
  return links;
}

export function removeLinks(folder: string): string[] {
  const links = nixNames.map((name) => join(folder, name)).filter(isFirn);
  for (const link of links) rmSync(link);
  return links;
}

/** pnpm keeps each version in a folder of its own, which an upgrade removes, and links to the current one. */
export function lastingName(file: string): string {
  const [, above, rest] = /^(.*)\/\.pnpm\/[^/]+\/node_modules\/(.*)$/s.exec(file) ?? [];
  const names = above ? [`${above}/${rest}`, `${above}/node_modules/${rest}`] : [];
  return names.find((name) => existsSync(name) && realpathSync(name) === file) ?? file;
}

/** Any copy of Firn counts, also one that has since been uninstalled. */
function isFirn(path: string): boolean {
  const target = readLink(path);
  return target !== undefined && (isExecutable(path) ? realpathSync(path) : target).endsWith(`/${launcher}`);
}
