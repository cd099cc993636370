// Puts derivations into a store, as .drv files.
import { type Derivation, derivationReferences } from "../formats/derivation/derivation.ts";
import { printDerivation } from "../formats/derivation/print.ts";
import type { StoreDirectory } from "../formats/store-directory.ts";
import type { StorePath } from "../formats/store-path.ts";
import { textObject } from "./files/add.ts";
import type { IncomingObject, Store } from "./store.ts";

/** A derivation's .drv file, to add in a batch. */
export function derivationObject(directory: StoreDirectory, derivation: Derivation): IncomingObject {
  const text = printDerivation(derivation, directory);
  return textObject(directory, `${derivation.name}.drv`, text, derivationReferences(derivation));
}

export async function writeDerivation(store: Store, derivation: Derivation): Promise<StorePath> {
  const object = derivationObject(store.directory, derivation);
  await store.add([object]);
  return object.info.path;
}
