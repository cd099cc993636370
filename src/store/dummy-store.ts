// `dummy://`: a store that starts empty, lives in memory and touches no file.
import type { PathInfo } from "../formats/path-info.ts";
import type { StoreDirectory } from "../formats/store-directory.ts";
import { hashPartOf, type StorePath } from "../formats/store-path.ts";
import { collectBytes } from "../system/text/bytes.ts";
import { FirnError } from "../system/errors.ts";
import { receiveWithRecovery, verifiedNar } from "./trust/check-incoming.ts";
import { type AddOptions, type IncomingObject, missingReference, notValid, type Store } from "./store.ts";

export class DummyStore implements Store {
  readonly uri = "dummy://";
  private readonly objects = new Map<StorePath, { info: PathInfo; nar: Buffer }>();

  constructor(
    readonly directory: StoreDirectory,
    private readonly readOnly = false,
  ) {}

  async queryPathInfo(path: StorePath): Promise<PathInfo | undefined> {
    return this.objects.get(path)?.info;
  }

  async queryValidPaths(paths: Iterable<StorePath>): Promise<Set<StorePath>> {
    return new Set([...paths].filter((path) => this.objects.has(path)));
  }

  async queryPathFromHashPart(hashPart: string): Promise<StorePath | undefined> {
    return [...this.objects.keys()].find((path) => hashPartOf(path) === hashPart);
  }

  *readNar(path: StorePath): Generator<Uint8Array> {
    const object = this.objects.get(path);
    if (!object) throw notValid(this, path);
    yield object.nar;
  }

  async add(objects: readonly IncomingObject[], options: AddOptions = {}): Promise<void> {
    if (this.readOnly)
      throw new FirnError("store-unwritable", `the store '${this.uri}' was opened read-only`);
    const leftOut = new Set<StorePath>();
    for (const object of objects) {
      const { path, references } = object.info;
      if (this.objects.has(path) && !options.repair) continue;
      const missing = references.find((other) => other !== path && !this.objects.has(other));
      if (missing && !leftOut.has(missing)) throw missingReference(path, missing, this.directory);
      const received = !missing && (await receiveWithRecovery(object, options, (next) => this.receive(next)));
      if (received) this.objects.set(path, received);
      else leftOut.add(path);
    }
  }

  async close(): Promise<void> {}

  private async receive(object: IncomingObject): Promise<{ info: PathInfo; nar: Buffer }> {
    return { info: object.info, nar: await collectBytes(verifiedNar(object, this.directory)) };
  }
}
