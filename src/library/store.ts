import { printHash } from "../formats/hash.ts";
import { removeUnusedCopies } from "../npm/working-copies.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import { queryClosure } from "../store/closure/closure.ts";
import { copyClosure } from "../store/copy.ts";
import { openStore as open } from "../store/open.ts";
import { requireCapability, type Store } from "../store/store.ts";
import { type Context, createContext } from "../system/context.ts";
import { FirnError, toFirnError } from "../system/errors.ts";
import type * as Api from "./api.ts";
import { assignmentsOf, call } from "./boundary.ts";

export async function openStore(uri?: string, options: Api.StoreOptions = {}): Promise<Api.Store> {
  try {
    const { settings, ...surroundings } = options;
    const overrides = assignmentsOf({ ...settings, ...(uri !== undefined && { store: uri }) });
    const context = createContext({ ...surroundings, overrides });
    return new StoreHandle(await open(undefined, context), context);
  } catch (error) {
    throw toFirnError(error);
  }
}

export class StoreHandle implements Api.Store {
  readonly uri: string;
  readonly directory: string;
  readonly #store: Store;
  readonly #context: Context;
  #closed = false;

  constructor(store: Store, context: Context) {
    this.uri = store.uri;
    this.directory = store.directory.path;
    this.#store = store;
    this.#context = context;
  }

  /** What is behind a handle, which must still be open. */
  static unwrap(handle: Api.Store): { store: Store; context: Context } {
    if (!(handle instanceof StoreHandle))
      throw new FirnError("usage", "a store from 'await openStore()' is needed");
    if (handle.#closed) throw new FirnError("usage", `the store '${handle.uri}' is closed`);
    return { store: handle.#store, context: handle.#context };
  }

  pathInfo(path: string): Promise<Api.PathInfo | undefined> {
    return this.#call({}, async (store) => {
      const info = await store.queryPathInfo(store.directory.parse(path));
      return info && this.#describe(info);
    });
  }

  closure(paths: readonly string[], options: Api.CallOptions = {}): Promise<Api.PathInfo[]> {
    return this.#call(options, async (store) =>
      (await queryClosure(store, this.#parse(paths))).map((info) => this.#describe(info)),
    );
  }

  copyTo(destination: Api.Store, paths: readonly string[], options: Api.CopyOptions = {}): Promise<string[]> {
    return this.#call(options, async (store, context) => {
      const target = StoreHandle.unwrap(destination).store;
      const copied = await copyClosure(store, target, this.#parse(paths), context, {
        checkSignatures: options.checkSignatures,
      });
      return copied.map(({ path }) => store.directory.print(path));
    });
  }

  collectGarbage({ dryRun, maxBytes, signal }: Api.CollectOptions = {}): Promise<Api.Collected> {
    return this.#call({ signal }, async (_store, context) => {
      // A store heeds the signal that it was opened with, so this call needs one of its own.
      const store = await open(undefined, context);
      try {
        const { paths, bytesFreed } = await requireCapability(store, "collector").collect({
          dryRun,
          maxBytes,
        });
        if (!dryRun) await removeUnusedCopies(store, context);
        return { paths: paths.map((path) => store.directory.print(path)), bytesFreed };
      } finally {
        await store.close();
      }
    });
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    await call(this.#context, {}, () => this.#store.close());
  }

  #call<T>(options: Api.CallOptions, work: (store: Store, context: Context) => Promise<T>): Promise<T> {
    return call(this.#context, options, (context) => work(StoreHandle.unwrap(this).store, context));
  }

  #parse(paths: readonly string[]): StorePath[] {
    return paths.map((path) => this.#store.directory.parse(path));
  }

  #describe({ path, narHash, narSize, references, deriver, signatures }: PathInfo): Api.PathInfo {
    const print = (stored: StorePath): string => this.#store.directory.print(stored);
    return {
      path: print(path),
      narHash: printHash(narHash),
      narSize,
      references: references.map(print),
      deriver: deriver && print(deriver),
      signatures,
    };
  }
}
