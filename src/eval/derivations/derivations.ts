// The derivations of an evaluation: their inputs, their output paths, and their .drv files.
import {
  type Derivation,
  derivationNameOf,
  type DerivationOutput,
  derivationReferences,
} from "../../formats/derivation/derivation.ts";
import { type InputHash, inputHashOf, outputHashOf } from "../../formats/derivation/modulo.ts";
import { parseDerivation } from "../../formats/derivation/parse.ts";
import { DerivationPrinter } from "../../formats/derivation/print.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { type Context, parseElement } from "../../lang/context.ts";
import { bufferToBytes, type ByteString } from "../../system/bytes.ts";
import type { Mounts } from "../host/mounts.ts";
import type { Objects } from "../host/objects.ts";
import type { StoreNames } from "../host/store-names.ts";

/** All that is kept of a derivation, which is a small part of it. */
export interface Instantiated {
  readonly drvPath: StorePath;
  readonly outputs: ReadonlyMap<string, DerivationOutput>;
  readonly inputHash: InputHash;
}

/** A derivation whose outputs are still being worked out. */
export interface Draft extends Derivation {
  readonly outputs: Map<string, DerivationOutput>;
  readonly env: Map<ByteString, ByteString>;
}

export class Derivations {
  private readonly known = new Map<StorePath, Instantiated>();
  private readonly inputHash = (drvPath: StorePath): InputHash => this.get(drvPath).inputHash;

  constructor(
    private readonly names: StoreNames,
    private readonly objects: Objects,
    private readonly mounts: Mounts,
  ) {}

  /** One that was made here, or else is in the store. */
  get(drvPath: StorePath): Instantiated {
    return this.known.get(drvPath) ?? this.remember(drvPath, this.read(drvPath));
  }

  /** What a derivation needs for the strings with this context. */
  inputsOf(context: Context): Pick<Derivation, "inputDerivations" | "inputSources"> {
    const inputDerivations = new Map<StorePath, Set<string>>();
    const inputSources = new Set<StorePath>();
    const need = (drvPath: StorePath, output: string): void => {
      if (!inputDerivations.get(drvPath)?.add(output)) inputDerivations.set(drvPath, new Set([output]));
    };
    for (const element of context) {
      const dependency = parseElement(element);
      const path = this.names.ofElement(dependency.path);
      if (dependency.kind === "output") {
        need(path, dependency.output);
      } else if (dependency.kind === "path") {
        this.objects.materialise(path);
        inputSources.add(path);
      } else {
        // A builder that can read a .drv file may use anything below it.
        for (const member of this.objects.closure(path)) {
          inputSources.add(member);
          if (isDerivationPath(member))
            for (const output of this.get(member).outputs.keys()) need(member, output);
        }
      }
    }
    return { inputDerivations, inputSources };
  }

  /** Fills in the outputs that are deferred, where the inputs allow it, and writes the derivation. */
  instantiate(draft: Draft): Instantiated {
    const { directory } = this.names;
    const printer = new DerivationPrinter(draft, directory);
    const isInputAddressed = draft.outputs.values().next().value?.kind === "deferred";
    const hash = isInputAddressed && outputHashOf(draft, directory, this.inputHash, printer);
    if (hash) {
      for (const name of draft.outputs.keys()) {
        const path = directory.outputPath(draft.name, name, hash);
        draft.outputs.set(name, { kind: "input-addressed", path });
        draft.env.set(name as ByteString, this.names.print(path));
      }
    }
    const text = printer.print();
    const drvPath = this.objects.addDerivation(`${draft.name}.drv`, text, derivationReferences(draft));
    return this.known.get(drvPath) ?? this.remember(drvPath, draft, printer);
  }

  private remember(drvPath: StorePath, derivation: Derivation, printer?: DerivationPrinter): Instantiated {
    const inputHash = inputHashOf(derivation, this.names.directory, this.inputHash, printer);
    const instantiated = { drvPath, outputs: derivation.outputs, inputHash };
    this.known.set(drvPath, instantiated);
    return instantiated;
  }

  private read(drvPath: StorePath): Derivation {
    this.objects.require(drvPath);
    const { tree, path } = this.mounts.locate(this.names.print(drvPath));
    const text = bufferToBytes(Buffer.concat([...tree.read(path)]));
    return parseDerivation(text, derivationNameOf(drvPath), this.names.directory);
  }
}
