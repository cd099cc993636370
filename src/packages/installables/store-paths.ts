import { readlinkSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { splitOutputSelection } from "../../formats/derived-path.ts";
import { isDerivationPath } from "../../formats/store-path.ts";
import { toLogical } from "../../store/private-root.ts";
import type { Store } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import type { PathInstallable } from "./installable.ts";

const mostLinks = 40;

/** The installable for a store path, a file in one, or a symlink to either, such as `./result`. */
export function pathInstallable(text: string, store: Store, cwd: string): PathInstallable | undefined {
  if (!text.includes("/") || text.includes("#")) return undefined;
  const { base, outputs } = splitOutputSelection(text);
  const inStore = followToStore(resolve(cwd, base), store);
  if (inStore === undefined) return undefined;

  const { path } = store.directory.split(inStore);
  if (!outputs) return { kind: "path", text, target: { kind: "opaque", path } };
  if (isDerivationPath(path))
    return { kind: "path", text, target: { kind: "built", drvPath: path, outputs } };
  throw new FirnError("invalid-installable", `'${base}' is not a derivation, so it has no outputs to select`);
}

/** Links are read one by one: with a private root, the last one dangles. */
function followToStore(start: string, store: Store): string | undefined {
  let path: string | undefined = start;
  for (let links = 0; path !== undefined && links < mostLinks; links++) {
    const logical = store.files ? toLogical(store, path) : path;
    if (store.directory.contains(logical)) return logical;
    path = nearestLinkTarget(path);
  }
  return undefined;
}

/** The path with its last symlink replaced by the target. Undefined if it has none. */
function nearestLinkTarget(path: string): string | undefined {
  for (let link = path; link !== dirname(link); link = dirname(link)) {
    try {
      return resolve(dirname(link), readlinkSync(link)) + path.slice(link.length);
    } catch {
      // Not a link, or not there: one of its folders may be a link.
    }
  }
  return undefined;
}
