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
  const { maskOutputs = false, inputHashes } = options;
  const prefix = textToBytes(`${directory.path}/`);

  const outputs = printMap(
    derivation.outputs,
    (name, output) => `"${name}",${printOutput(output, prefix, maskOutputs)}`,
  );
  const inputs = printMap<string, ReadonlySet<string>>(
    inputHashes ?? derivation.inputDerivations,
    (key, names) => `"${inputHashes ? key : prefix + key}",${printList([...names].sort())}`,
  );
  const sources = printList([...derivation.inputSources].sort().map((path) => prefix + path));
  const env = printMap(
    derivation.env,
    (name, value) => `${quote(name)},${maskOutputs && derivation.outputs.has(name) ? '""' : quote(value)}`,
  );
  const command = `"${derivation.system}",${quote(derivation.builder)},${printList(derivation.args)}`;
  return `Derive(${outputs},${inputs},${sources},${command},${env})` as ByteString;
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
