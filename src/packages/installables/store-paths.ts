import { resolve } from "node:path";
import { splitOutputSelection } from "../../formats/derived-path.ts";
import { isDerivationPath } from "../../formats/store-path.ts";
import { followToStore } from "../../store/files/follow-links.ts";
import type { Store } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import type { PathInstallable } from "./installable.ts";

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
