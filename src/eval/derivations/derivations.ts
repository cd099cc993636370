// The derivations of an evaluation: their inputs, their output paths, and their .drv files.
import {
  type Derivation,
  derivationNameOf,
  type DerivationOutput,
  derivationReferences,
  knownPath,
} from "../../formats/derivation/derivation.ts";
import { HashesModulo, type InputHash, inputHashOf } from "../../formats/derivation/modulo.ts";
import { parseDerivation } from "../../formats/derivation/parse.ts";
import { DerivationPrinter } from "../../formats/derivation/print.ts";
import { TermWriter } from "../../formats/derivation/term-writer.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import {
  type Context,
  type ContextElement,
  type Dependency,
  parseElement,
} from "../../lang/values/context.ts";
import { bufferToBytes, type ByteString } from "../../system/text/bytes.ts";
import type { Mounts } from "../host/mounts.ts";
import type { Objects } from "../host/objects.ts";
import type { StoreNames } from "../host/store-names.ts";

/** All that is kept of a derivation, which is a small part of it. */
export interface Instantiated {
  readonly drvPath: StorePath;
  /** Null for a path that is known only after the build. */
  readonly outputs: ReadonlyMap<string, StorePath | null>;
  readonly inputHash: InputHash;
}

/** A derivation whose outputs are still being worked out. */
export interface Draft extends Derivation {
  readonly outputs: Map<string, DerivationOutput>;
  readonly env: Map<ByteString, ByteString>;
}

/** A context element, ready to go into a derivation. */
interface Input {
  readonly kind: Dependency["kind"];
  readonly path: StorePath;
  readonly outputs: ReadonlySet<string>;
}

const noOutputs: ReadonlySet<string> = new Set();

export class Derivations {
  private readonly known = new Map<StorePath, Instantiated>();
  /** Most elements occur in many derivations, so each is taken apart once. */
  private readonly inputs = new Map<ContextElement, Input>();
  private readonly outputSets = new Map<string, ReadonlySet<string>>();
  private readonly writer = new TermWriter();
  private readonly inputHash = (drvPath: StorePath): InputHash => this.get(drvPath).inputHash;

  constructor(
    private readonly names: StoreNames,
    private readonly objects: Objects,
    private readonly mounts: Mounts,
  ) {}

  /** One that was made here, or else is in the store. */
  get(drvPath: StorePath): Instantiated {
    const known = this.known.get(drvPath);
    if (known) return known;
    const derivation = this.read(drvPath);
    return this.add(
      summary(drvPath, derivation, inputHashOf(derivation, this.names.directory, this.inputHash)),
    );
  }

  /** Takes in one that an earlier evaluation wrote. */
  add(derivation: Instantiated): Instantiated {
    this.known.set(derivation.drvPath, derivation);
    return derivation;
  }

  /** What a derivation needs for the strings with this context. */
  inputsOf(context: Context): Pick<Derivation, "inputDerivations" | "inputSources"> {
    const inputDerivations = new Map<StorePath, ReadonlySet<string>>();
    const inputSources = new Set<StorePath>();
    const need = (drvPath: StorePath, outputs: ReadonlySet<string>): void => {
      const earlier = inputDerivations.get(drvPath);
      inputDerivations.set(drvPath, earlier ? new Set([...earlier, ...outputs]) : outputs);
    };
    for (const element of context) {
      const input = this.inputs.get(element) ?? this.parseInput(element);
      if (input.kind === "output") {
        need(input.path, input.outputs);
      } else if (input.kind === "path") {
        this.objects.materialise(input.path);
        inputSources.add(input.path);
      } else {
        // A builder that can read a .drv file may use anything below it.
        for (const member of this.objects.closure(input.path)) {
          inputSources.add(member);
          if (isDerivationPath(member)) need(member, new Set(this.get(member).outputs.keys()));
        }
      }
    }
    return { inputDerivations, inputSources };
  }

  /** Fills in the outputs that are deferred, where the inputs allow it, and writes the derivation. */
  instantiate(draft: Draft): Instantiated {
    const { directory } = this.names;
    const printer = new DerivationPrinter(draft, directory, this.writer.clear());
    const hashes = new HashesModulo(printer, this.inputHash);
    const isInputAddressed = draft.outputs.values().next().value?.kind === "deferred";
    const hash = isInputAddressed && hashes.ofOutputs();
    if (hash) {
      for (const name of draft.outputs.keys()) {
        const path = directory.outputPath(draft.name, name, hash);
        draft.outputs.set(name, { kind: "input-addressed", path });
        draft.env.set(name as ByteString, this.names.print(path));
      }
    }
    const drvPath = this.objects.addDerivation(
      `${draft.name}.drv`,
      printer.print(),
      derivationReferences(draft),
    );
    return this.known.get(drvPath) ?? this.add(summary(drvPath, draft, hashes.asInput()));
  }

  private parseInput(element: ContextElement): Input {
    const dependency = parseElement(element);
    const written = this.names.ofElement(dependency.path);
    const path = this.known.get(written)?.drvPath ?? written;
    const outputs = dependency.kind === "output" ? this.setOf(dependency.output) : noOutputs;
    const input = { kind: dependency.kind, path, outputs };
    this.inputs.set(element, input);
    return input;
  }

  private setOf(output: string): ReadonlySet<string> {
    if (!this.outputSets.has(output)) this.outputSets.set(output, new Set([output]));
    return this.outputSets.get(output)!;
  }

  private read(drvPath: StorePath): Derivation {
    this.objects.require(drvPath);
    const { tree, path } = this.mounts.locate(this.names.print(drvPath));
    const text = bufferToBytes(Buffer.concat([...tree.read(path)]));
    return parseDerivation(text, derivationNameOf(drvPath), this.names.directory);
  }
}

function summary(drvPath: StorePath, derivation: Derivation, inputHash: InputHash): Instantiated {
  const outputs = new Map<string, StorePath | null>();
  derivation.outputs.forEach((output, name) => outputs.set(name, knownPath(output) ?? null));
  return { drvPath, outputs, inputHash };
}
