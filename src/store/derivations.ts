// Reads the derivations of a store. A .drv file never changes, so what is read is remembered.
import { readFileSync } from "node:fs";
import { type Derivation, derivationNameOf, knownPath } from "../formats/derivation/derivation.ts";
import { type InputHash, inputHashOf } from "../formats/derivation/modulo.ts";
import { parseDerivation } from "../formats/derivation/parse.ts";
import { isDerivationPath, type StorePath } from "../formats/store-path.ts";
import { bufferToBytes } from "../system/text/bytes.ts";
import { FirnError } from "../system/errors.ts";
import { physicalPath, requirePathInfo, type Store } from "./store.ts";

type Memo<T> = WeakMap<Store, Map<StorePath, Promise<T>>>;

const derivations: Memo<Derivation> = new WeakMap();
const inputHashes: Memo<InputHash> = new WeakMap();

export function readDerivation(store: Store, drvPath: StorePath): Promise<Derivation> {
  return remember(derivations, store, drvPath, async () => {
    if (!isDerivationPath(drvPath)) {
      throw new FirnError("invalid-derivation", `'${store.directory.print(drvPath)}' is not a derivation`);
    }
    await requirePathInfo(store, drvPath);
    const file = store.files
      ? readFileSync(physicalPath(store, drvPath))
      : await (await import("./trust/check-incoming.ts")).fileOfNar(drvPath, store.readNar(drvPath));
    return parseDerivation(bufferToBytes(file), derivationNameOf(drvPath), store.directory);
  });
}

/** The hash, modulo fixed outputs, by which other derivations know a stored one. */
export function queryInputHash(store: Store, drvPath: StorePath): Promise<InputHash> {
  return remember(inputHashes, store, drvPath, async () => {
    const derivation = await readDerivation(store, drvPath);
    const isFixed = derivation.outputs.get("out")?.kind === "fixed";
    const inputs = isFixed ? undefined : await queryInputHashes(store, derivation);
    return inputHashOf(derivation, store.directory, (input) => inputs!.get(input)!);
  });
}

/** `queryInputHash` of each input of a derivation, which need not be stored itself. */
export async function queryInputHashes(
  store: Store,
  derivation: Derivation,
): Promise<Map<StorePath, InputHash>> {
  const hashes = new Map<StorePath, InputHash>();
  for (const input of derivation.inputDerivations.keys())
    hashes.set(input, await queryInputHash(store, input));
  return hashes;
}

/** The outputs whose paths are known before a build, by name. */
export function knownOutputPaths({ outputs }: Pick<Derivation, "outputs">): Map<string, StorePath> {
  const paths = new Map<string, StorePath>();
  for (const [name, output] of outputs) {
    const path = knownPath(output);
    if (path) paths.set(name, path);
  }
  return paths;
}

function remember<T>(memo: Memo<T>, store: Store, key: StorePath, compute: () => Promise<T>): Promise<T> {
  const known = memo.get(store) ?? new Map<StorePath, Promise<T>>();
  memo.set(store, known);
  let result = known.get(key);
  if (!result) {
    known.set(key, (result = compute()));
    // A derivation that is missing now may be added later.
    result.catch(() => known.delete(key));
  }
  return result;
}
