// Finds the log of a build, here or in a cache.
import { isDerivationPath, type StorePath } from "../formats/store-path.ts";
import { requireCapability, type Store } from "../store/store.ts";
import { withSubstituters } from "../store/with-substituters.ts";
import type { ByteStream } from "../system/text/bytes.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { OutputLocator } from "./build-trace.ts";

/** Hands `use` the log of a derivation, or of the one that built `path`. */
export async function readBuildLog<T>(
  store: Store,
  path: StorePath,
  context: Context,
  use: (log: ByteStream) => Promise<T>,
): Promise<T> {
  const drvPath = isDerivationPath(path)
    ? await builtAs(store, path)
    : (await store.queryPathInfo(path))?.deriver;
  const logIn = async (source: Store): Promise<ByteStream | undefined> => {
    const deriver = drvPath ?? (await source.queryPathInfo(path))?.deriver;
    return deriver && source.logs?.read(deriver);
  };
  const own = await logIn(store);
  if (own) return use(own);

  return withSubstituters(store, context, async (substituters) => {
    for (const source of await substituters.sources()) {
      const log = await source.ask(logIn);
      if (log) return use(log);
    }
    throw noLog(store, path);
  });
}

/** Copies the log of a derivation, and says which derivation it is kept under. */
export async function copyBuildLog(from: Store, to: Store, derivation: StorePath): Promise<StorePath> {
  const destination = requireCapability(to, "logs");
  const drvPath = await builtAs(from, derivation);
  const log = await requireCapability(from, "logs").read(drvPath);
  if (!log) throw noLog(from, derivation);
  await destination.write(drvPath, log);
  return drvPath;
}

function noLog(store: Store, path: StorePath): FirnError {
  return new FirnError("no-build-log", `the build log of '${store.directory.print(path)}' is not available`, {
    hint: "a log is kept by the machine that did the build; 'firn build --rebuild' makes one here",
  });
}

/** A derivation above content-addressed ones is built, and logged, as the one that it resolves to. */
async function builtAs(store: Store, drvPath: StorePath): Promise<StorePath> {
  const resolved = (await store.queryPathInfo(drvPath)) && (await new OutputLocator(store).resolve(drvPath));
  return resolved?.drvPath ?? drvPath;
}
