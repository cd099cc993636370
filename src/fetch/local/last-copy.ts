// Which store path a folder on this machine last became. Its next copy shares the unchanged files with that one.
import type { StorePath } from "../../formats/store-path.ts";
import { type Difference, findDifference } from "../../store/files/difference.ts";
import { physicalPath, type Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import type { ByteStream } from "../../system/text/bytes.ts";
import { CacheEntry } from "../cache.ts";
import { retain } from "../retain.ts";

export class LastCopy {
  private readonly known: CacheEntry<StorePath>;

  constructor(
    folder: string,
    private readonly store: Store,
    context: Context,
  ) {
    this.known = new CacheEntry(context, ["local-copy", folder]);
  }

  /** Leaves the archive unread unless the copy is still in the store, and this process writes that itself. */
  async compare(archive: ByteStream): Promise<Difference | undefined> {
    const { store } = this;
    const path = this.known.value;
    if (!path || !store.direct || !(await retain(store, path))) return undefined;
    return findDifference(archive, physicalPath(store, path));
  }

  remember(path: StorePath): void {
    if (path !== this.known.value) this.known.remember(path);
  }
}
