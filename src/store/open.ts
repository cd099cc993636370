import { type Context, withSettings } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { listOf } from "../system/text/suggestions.ts";
import type { Store } from "./store.ts";
import { booleanParameter, parseStoreUri, storeDirectoryOf, type StoreUri } from "./uri.ts";

type Opener = (uri: StoreUri, context: Context) => Promise<Store>;

const binaryCache: Opener = async (uri, context) =>
  (await import("./cache/open.ts")).openBinaryCache(uri, context);

const overSsh: Opener = async (uri, context) => (await import("./remote/open.ts")).openSshStore(uri, context);

/** Each type of store is loaded only when it is opened. */
const openers: Readonly<Record<string, Opener>> = {
  async auto({ parameters }, context) {
    const { chooseStore } = await import("./default-store.ts");
    const uri = parseStoreUri((await chooseStore(withSettings(context, { store: "auto" }))).uri, context.cwd);
    return openStore({ ...uri, parameters: new Map([...uri.parameters, ...parameters]) }, context);
  },
  async local(uri, context) {
    return (await import("./local/local-store.ts")).openLocalStore(uri, context);
  },
  file: binaryCache,
  http: binaryCache,
  https: binaryCache,
  s3: binaryCache,
  unix: async (uri, context) => (await import("./remote/open.ts")).openDaemonStore(uri, context),
  ssh: overSsh,
  "ssh-ng": overSsh,
  async dummy(uri, context) {
    const { DummyStore } = await import("./dummy-store.ts");
    return new DummyStore(storeDirectoryOf(uri, context), booleanParameter(uri, "read-only"));
  },
};

/** Opens the store that a URI or a folder names; by default, the one that the settings name. */
export async function openStore(given: StoreUri | string | undefined, context: Context): Promise<Store> {
  const uri = typeof given === "object" ? given : parseStoreUri(given ?? context.settings.store, context.cwd);
  if (Object.hasOwn(openers, uri.scheme)) return openers[uri.scheme]!(uri, context);
  throw new FirnError("invalid-store", `there is no type of store with the scheme '${uri.scheme}'`, {
    hint: `give a folder, or a URI with the scheme ${listOf(Object.keys(openers), "or")}`,
  });
}
