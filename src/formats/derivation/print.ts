// Writes the ATerm form of a .drv file.
import { bufferToBytes, type ByteString, textToBytes } from "../../system/text/bytes.ts";
import { sortStrings } from "../../system/text/sorting.ts";
import { printMethodAndAlgorithm } from "../content-address.ts";
import { hashBytes } from "../hash.ts";
import type { StoreDirectory } from "../store-directory.ts";
import type { StorePath } from "../store-path.ts";
import { type Derivation, type DerivationOutput, derivationReferences, knownPath } from "./derivation.ts";
import { Mark, type Span, TermWriter } from "./term-writer.ts";

/** The outputs that are needed of each input derivation, under its path or under a hash that stands for it. */
export type Inputs = ReadonlyMap<string, ReadonlySet<string>>;

export function printDerivation(derivation: Derivation, directory: StoreDirectory): ByteString {
  return bufferToBytes(new DerivationPrinter(derivation, directory).print());
}

/**
 * Instantiating prints a derivation three times, which differ only in the inputs, the outputs and the
 * outputs' variables. All else is printed once, so only the outputs may change after construction.
 */
export class DerivationPrinter {
  private readonly prefix: string;
  private readonly outputNames: readonly string[];
  /** The outputs that have a variable, and all that follows the inputs: before, between and after their values. */
  private readonly outputVariables: ByteString[] = [];
  private readonly rest: Span[] = [];

  constructor(
    readonly derivation: Derivation,
    readonly directory: StoreDirectory,
    private readonly writer = new TermWriter(),
  ) {
    const { inputSources, system, builder, args, env, outputs } = derivation;
    this.prefix = textToBytes(directory.prefix);
    this.outputNames = sortStrings([...outputs.keys()]);
    let start = writer.length;
    writer.mark(Mark.Comma);
    this.list(sortStrings([...inputSources]).map((path) => this.prefix + path));
    writer.raw(',"').raw(system).raw('",').quoted(builder).mark(Mark.Comma);
    this.list(args);
    writer.raw(",[");
    const names = sortStrings([...env.keys()]);
    for (let i = 0; i < names.length; i++) {
      const name = names[i]!;
      if (i > 0) writer.mark(Mark.Comma);
      writer.mark(Mark.OpenTuple).quoted(name).mark(Mark.Comma);
      if (outputs.has(name)) {
        this.outputVariables.push(name);
        this.rest.push(writer.spanFrom(start));
        start = writer.length;
      } else {
        writer.quoted(env.get(name)!);
      }
      writer.mark(Mark.CloseTuple);
    }
    this.rest.push(writer.raw("])").spanFrom(start));
  }

  /** The .drv file. */
  print(): Buffer {
    return this.printWith(this.inputs(this.derivation.inputDerivations, this.prefix), false);
  }

  /** Prints a list of inputs, for `printWith`. */
  inputs(inputs: Inputs, prefix = ""): Span {
    const { writer } = this;
    const start = writer.length;
    const keys = sortStrings([...inputs.keys()]);
    writer.mark(Mark.OpenList);
    for (let i = 0; i < keys.length; i++) {
      writer
        .raw(i === 0 ? '("' : ',("')
        .raw(prefix)
        .raw(keys[i]!)
        .raw('",');
      this.list(sortStrings([...inputs.get(keys[i]!)!]));
      writer.mark(Mark.CloseTuple);
    }
    return writer.mark(Mark.CloseList).spanFrom(start);
  }

  /** `maskOutputs` leaves out the derivation's own output paths, which their hash must not depend on. */
  printWith(inputs: Span, maskOutputs: boolean): Buffer {
    const { derivation, writer, outputNames, outputVariables, rest } = this;
    const start = writer.length;
    writer.raw("Derive([");
    for (let i = 0; i < outputNames.length; i++) {
      const output = derivation.outputs.get(outputNames[i]!)!;
      const path = maskOutputs ? undefined : knownPath(output);
      const [method, digest] = hashingOf(output);
      writer
        .raw(i === 0 ? '("' : ',("')
        .raw(outputNames[i]!)
        .raw('","');
      if (path) writer.raw(this.prefix).raw(path);
      writer.raw('","').raw(method).raw('","').raw(digest).raw('")');
    }
    writer.raw("],").repeat(inputs).repeat(rest[0]!);
    for (let i = 0; i < outputVariables.length; i++) {
      writer.quoted(maskOutputs ? "" : derivation.env.get(outputVariables[i]!)!).repeat(rest[i + 1]!);
    }
    return writer.bytesFrom(start);
  }

  private list(items: readonly string[]): void {
    const { writer } = this;
    writer.mark(Mark.OpenList);
    for (let i = 0; i < items.length; i++) (i === 0 ? writer : writer.mark(Mark.Comma)).quoted(items[i]!);
    writer.mark(Mark.CloseList);
  }
}

/** The store path of a derivation whose printed form is `text`. */
export function derivationPath(
  derivation: Derivation,
  text: ByteString,
  directory: StoreDirectory,
): StorePath {
  const address = { method: "text", hash: hashBytes("sha256", text) } as const;
  return directory.contentPath(`${derivation.name}.drv`, address, derivationReferences(derivation));
}

/** How an output is hashed, and to what, as .drv files and the protocols write it. */
export function hashingOf(output: DerivationOutput): [method: string, digest: string] {
  switch (output.kind) {
    case "input-addressed":
    case "deferred":
      return ["", ""];
    case "fixed": {
      const { method, hash } = output.address;
      return [printMethodAndAlgorithm(method, hash.algorithm), hash.hex];
    }
    case "floating":
    case "impure":
      return [
        printMethodAndAlgorithm(output.method, output.algorithm),
        output.kind === "impure" ? "impure" : "",
      ];
  }
}
