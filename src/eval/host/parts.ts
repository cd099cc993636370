import { Derivations } from "../derivations/derivations.ts";
import { Recall } from "../derivations/recall.ts";
import type { Setup } from "../protocol.ts";
import type { MainThread } from "../worker/main-thread.ts";
import { Access } from "./access.ts";
import { Files } from "./files.ts";
import { Mounts } from "./mounts.ts";
import { Objects } from "./objects.ts";
import { Observer } from "./observer.ts";
import { StoreNames } from "./store-names.ts";
import { Trees } from "./trees.ts";

/** What a host is made of, from the lowest part up. */
export class HostParts {
  readonly names: StoreNames;
  readonly observer: Observer;
  readonly recall: Recall;
  readonly access: Access;
  readonly mounts: Mounts;
  readonly files: Files;
  readonly trees: Trees;
  readonly objects: Objects;
  readonly derivations: Derivations;

  constructor(
    readonly setup: Setup,
    readonly main: MainThread,
  ) {
    this.names = new StoreNames(setup.storeDirectory);
    this.observer = new Observer(setup.observe);
    this.recall = new Recall(this.observer, main);
    this.access = new Access(setup.settings, (path) => {
      if (this.names.objectOf(path)) this.recall.checkRefusedObject();
    });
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
  }
}
