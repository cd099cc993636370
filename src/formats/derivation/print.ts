// Writes the ATerm form of a .drv file.
import { type ByteString, textToBytes } from "../../system/bytes.ts";
import { printMethodAndAlgorithm } from "../content-address.ts";
import { hashBytes } from "../hash.ts";
import type { StoreDirectory } from "../store-directory.ts";
import type { StorePath } from "../store-path.ts";
import { type Derivation, type DerivationOutput, derivationReferences } from "./derivation.ts";

export interface PrintOptions {
  /** Leaves out the derivation's own output paths, which its hash must not depend on. */
  readonly maskOutputs?: boolean;
  /** Written in place of the input derivations: their hashes, each with the outputs needed. */
  readonly inputHashes?: ReadonlyMap<string, ReadonlySet<string>>;
}

const special = /["\\\n\r\t]/;
const everySpecial = new RegExp(special, "g");
const escapes: Readonly<Record<string, string>> = {
  '"': '\\"',
  "\\": "\\\\",
  "\n": "\\n",
  "\r": "\\r",
  "\t": "\\t",
};

export function printDerivation(
  derivation: Derivation,
  directory: StoreDirectory,
  options: PrintOptions = {},
): ByteString {
  return new DerivationPrinter(derivation, directory).print(options);
}

/**
 * Instantiating prints a derivation three times, which differ only in the inputs, the outputs and the
 * outputs' variables. All else is printed once, so only the outputs may change after construction.
 */
export class DerivationPrinter {
  private readonly prefix: string;
  private readonly sourcesAndCommand: string;
  /** The outputs that have a variable, sorted, and the environment before, between and after their values. */
  private readonly outputVariables: ByteString[] = [];
  private readonly envParts: string[] = [];

  constructor(
    private readonly derivation: Derivation,
    directory: StoreDirectory,
  ) {
    const { inputSources, system, builder, args, env, outputs } = derivation;
    this.prefix = textToBytes(`${directory.path}/`);
    const sources = printList([...inputSources].sort().map((path) => this.prefix + path));
    this.sourcesAndCommand = `${sources},"${system}",${quote(builder)},${printList(args)}`;
    // Joined, not added up: a joined string is flat, so it is not walked again for each of the hashes.
    const pieces = ["["];
    [...env.keys()].sort().forEach((name, index) => {
      pieces.push(index === 0 ? "(" : ",(", quote(name), ",");
      if (outputs.has(name)) {
        this.outputVariables.push(name);
        this.envParts.push(pieces.splice(0).join(""));
      } else {
        pieces.push(quote(env.get(name)!));
      }
      pieces.push(")");
    });
    this.envParts.push(`${pieces.join("")}]`);
  }

  print({ maskOutputs = false, inputHashes }: PrintOptions = {}): ByteString {
    const { derivation, prefix, envParts } = this;
    const outputs = printMap(
      derivation.outputs,
      (name, output) => `"${name}",${printOutput(output, prefix, maskOutputs)}`,
    );
    const inputs = printMap<string, ReadonlySet<string>>(
      inputHashes ?? derivation.inputDerivations,
      (key, names) => `"${inputHashes ? key : prefix + key}",${printList([...names].sort())}`,
    );
    let env = envParts[0]!;
    this.outputVariables.forEach((name, index) => {
      env += (maskOutputs ? '""' : quote(derivation.env.get(name)!)) + envParts[index + 1]!;
    });
    return `Derive(${outputs},${inputs},${this.sourcesAndCommand},${env})` as ByteString;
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

function printOutput(output: DerivationOutput, prefix: string, masked: boolean): string {
  const [method, digest] = hashingOf(output);
  return `"${"path" in output && !masked ? prefix + output.path : ""}","${method}","${digest}"`;
}

function printMap<Key extends string, Value>(
  map: ReadonlyMap<Key, Value>,
  print: (key: Key, value: Value) => string,
): string {
  return `[${[...map.keys()]
    .sort()
    .map((key) => `(${print(key, map.get(key)!)})`)
    .join(",")}]`;
}

function printList(items: readonly string[]): string {
  return `[${items.map(quote).join(",")}]`;
}

function quote(text: string): string {
  return `"${special.test(text) ? text.replace(everySpecial, (character) => escapes[character]!) : text}"`;
}
