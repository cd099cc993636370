import { Derivations } from "../derivations/derivations.ts";
import type { Setup } from "../protocol.ts";
import type { MainThread } from "../worker/main-thread.ts";
import { Access } from "./access.ts";
import { Files } from "./files.ts";
import { StoreHost } from "./host.ts";
import { Mounts } from "./mounts.ts";
import { Objects } from "./objects.ts";
import { Observer } from "./observer.ts";
import { SearchPath } from "./search-path.ts";
import { StoreNames } from "./store-names.ts";
import { Trees } from "./trees.ts";

/** The parts that stand between one interpreter and the machine, from the lowest up. */
export class World {
  readonly names: StoreNames;
  readonly observer: Observer;
  readonly access: Access;
  readonly mounts: Mounts;
  readonly files: Files;
  readonly trees: Trees;
  readonly objects: Objects;
  readonly derivations: Derivations;
  readonly searchPath: SearchPath;
  readonly host: StoreHost;

  constructor(
    readonly setup: Setup,
    readonly main: MainThread,
  ) {
    this.names = new StoreNames(setup.storeDirectory);
    this.observer = new Observer(setup.observe);
    this.access = new Access(setup.settings);
    this.mounts = new Mounts(setup, this.names, this.observer, main);
    this.files = new Files(this.mounts, this.access);
    this.trees = new Trees(this.names, this.mounts, this.access, this.observer, main);
    this.objects = new Objects(
      setup.readOnly,
      this.names,
      this.files,
      this.mounts,
      this.trees,
      this.access,
      main,
    );
    this.derivations = new Derivations(this.names, this.objects, this.mounts);
    this.searchPath = new SearchPath(this);
    this.host = new StoreHost(this);
    if (this.access.limited) this.searchPath.allowEntries();
  }
}
