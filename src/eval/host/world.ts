import { StoreHost } from "./host.ts";
import { HostParts } from "./parts.ts";
import { SearchPath } from "./search-path.ts";
import type { Setup } from "../protocol.ts";
import type { MainThread } from "../worker/main-thread.ts";

/** All that stands between one interpreter and the machine. */
export class World extends HostParts {
  readonly searchPath: SearchPath;
  readonly host: StoreHost;

  constructor(setup: Setup, main: MainThread) {
    super(setup, main);
    this.searchPath = new SearchPath(this);
    this.host = new StoreHost(this, this.searchPath);
    if (this.access.limited) this.searchPath.allowEntries();
  }
}
