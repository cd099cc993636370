// What a store's derivations would have been in another store directory, worked out without evaluating again.
import { type Derivation, type DerivationOutput, knownPath } from "../formats/derivation/derivation.ts";
import { type InputHash, inputHashOf } from "../formats/derivation/modulo.ts";
import { withOutputPaths } from "../formats/derivation/resolve.ts";
import { outputPathName, type StoreDirectory } from "../formats/store-directory.ts";
import { hashPartLength, hashPartOf, nameOf, type StorePath } from "../formats/store-path.ts";
import { readDerivation } from "../store/derivations.ts";
import { derivationObject } from "../store/write-derivation.ts";
import { textObject } from "../store/files/add.ts";
import { requirePathInfo, type Store } from "../store/store.ts";
import { fileOfNar } from "../store/trust/check-incoming.ts";
import { remember } from "../system/concurrency.ts";
import { type ByteString, bufferToBytes, textToBytes } from "../system/text/bytes.ts";

/**
 * It replaces store paths wherever they stand whole. Where Nix code has taken one apart or hashed it, or
 * an input is neither a derivation nor content-addressed, the result is just a path that no cache has.
 */
export class Relocation {
  private readonly derivations = new Map<StorePath, Promise<Derivation>>();
  private readonly sources = new Map<StorePath, Promise<void>>();
  /** The new path for each hash part of an old one. */
  private readonly paths = new Map<string, StorePath>();
  /** By new path. */
  private readonly inputHashes = new Map<StorePath, InputHash>();

  constructor(
    private readonly store: Store,
    private readonly directory: StoreDirectory,
  ) {}

  derivation(drvPath: StorePath): Promise<Derivation> {
    return remember(this.derivations, drvPath, async () => {
      const original = await readDerivation(this.store, drvPath);
      for (const input of original.inputDerivations.keys()) await this.derivation(input);
      for (const source of original.inputSources) await this.source(source);

      const lookup = (input: StorePath): InputHash => this.inputHashes.get(input)!;
      const relocated = withOutputPaths(this.rewriteDerivation(original), this.directory, lookup);
      for (const [name, output] of original.outputs) {
        const [before, after] = [knownPath(output), knownPath(relocated.outputs.get(name)!)];
        if (before && after) this.paths.set(hashPartOf(before), after);
      }
      const newPath = derivationObject(this.directory, relocated).info.path;
      this.paths.set(hashPartOf(drvPath), newPath);
      this.inputHashes.set(newPath, inputHashOf(relocated, this.directory, lookup));
      return relocated;
    });
  }

  private source(path: StorePath): Promise<void> {
    return remember(this.sources, path, async () => {
      const { contentAddress, references } = await requirePathInfo(this.store, path);
      if (contentAddress?.method === "text") {
        for (const reference of references) await this.source(reference);
        const text = this.rewrite(bufferToBytes(await fileOfNar(path, this.store.readNar(path))));
        const moved = references.map((reference) => this.pathOf(reference));
        this.paths.set(hashPartOf(path), textObject(this.directory, nameOf(path), text, moved).info.path);
      } else if (contentAddress && references.length === 0) {
        this.paths.set(hashPartOf(path), this.directory.contentPath(nameOf(path), contentAddress));
      }
    });
  }

  /** Its input-addressed outputs are left deferred. */
  private rewriteDerivation(original: Derivation): Derivation {
    const { name, inputDerivations, inputSources, builder, args } = original;
    const outputs = new Map<string, DerivationOutput>(original.outputs);
    for (const [output, description] of outputs) {
      if (description.kind === "input-addressed") outputs.set(output, { kind: "deferred" });
      if (description.kind !== "fixed") continue;
      const path = this.directory.contentPath(outputPathName(name, output), description.address);
      this.paths.set(hashPartOf(description.path), path);
      outputs.set(output, { ...description, path });
    }
    return {
      ...original,
      outputs,
      inputDerivations: new Map([...inputDerivations].map(([path, names]) => [this.pathOf(path), names])),
      inputSources: new Set([...inputSources].map((path) => this.pathOf(path))),
      builder: this.rewrite(builder),
      args: args.map((text) => this.rewrite(text)),
      env: new Map([...original.env].map(([variable, value]) => [variable, this.rewrite(value)])),
    };
  }

  private pathOf(path: StorePath): StorePath {
    return this.paths.get(hashPartOf(path)) ?? path;
  }

  /** The directory also stands alone, from `builtins.storeDir`. */
  private rewrite(text: ByteString): ByteString {
    const [first, ...rest] = text.split(textToBytes(this.store.directory.path));
    const renamed = rest.map((part) => {
      const path = this.paths.get(part.slice(1, 1 + hashPartLength));
      return path ? `/${hashPartOf(path)}${part.slice(1 + hashPartLength)}` : part;
    });
    return [first, ...renamed].join(textToBytes(this.directory.path)) as ByteString;
  }
}
