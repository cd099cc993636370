// From what a user typed, such as `./result/bin/x`, to a place in the store.
import { readlinkSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { StorePath } from "../../formats/store-path.ts";
import { FirnError } from "../../system/errors.ts";
import { toLogical } from "../rootless/private-root.ts";
import type { Store } from "../store.ts";

const mostLinks = 40;

/** The store object that a path is in or links to, and the rest: "" or like "/bin/x". It need not be valid. */
export function requireInStore(text: string, store: Store, cwd: string): { path: StorePath; rest: string } {
  const inStore = followToStore(resolve(cwd, text), store);
  if (inStore !== undefined) return store.directory.split(inStore);
  throw new FirnError(
    "invalid-store-path",
    `'${text}' is not in the store '${store.directory.path}', nor a link into it`,
  );
}

/** Follows symlinks until an absolute path is in the store. One by one, as with a private root the last dangles. */
export function followToStore(start: string, store: Store): string | undefined {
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
