// Reads the ATerm form of a .drv file.
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { parseMethodAndAlgorithm } from "../content-address.ts";
import { parseHash } from "../hash.ts";
import type { StoreDirectory } from "../store-directory.ts";
import type { StorePath } from "../store-path.ts";
import type { Derivation, DerivationOutput } from "./derivation.ts";

const unescapes: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };

export function parseDerivation(text: ByteString, name: string, directory: StoreDirectory): Derivation {
  return readTerm(name, () => new TermReader(text, directory).derivation(name));
}

/** Reads no further than the outputs, which come first. */
export function parseDerivationOutputs(
  text: ByteString,
  name: string,
  directory: StoreDirectory,
): Derivation["outputs"] {
  return readTerm(name, () => new TermReader(text, directory).outputs(name));
}

function readTerm<T>(name: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!hasCode(error, "invalid-derivation", "invalid-store-path", "invalid-hash")) throw error;
    throw new FirnError("invalid-derivation", `the derivation '${name}' is malformed: ${error.message}`);
  }
}

/** Makes an output from the three strings that .drv files and the daemon protocol give for it. */
export function parseOutput(
  path: string,
  hashing: string,
  digest: string,
  directory: StoreDirectory,
): DerivationOutput {
  if (hashing === "")
    return path === "" ? { kind: "deferred" } : { kind: "input-addressed", path: directory.parse(path) };
  const { method, algorithm } = parseMethodAndAlgorithm(hashing);
  if (digest !== "" && digest !== "impure") {
    return {
      kind: "fixed",
      path: directory.parse(path),
      address: { method, hash: parseHash(digest, algorithm) },
    };
  }
  if (path !== "") throw new FirnError("invalid-derivation", `the output '${path}' has a path but no hash`);
  return { kind: digest === "impure" ? "impure" : "floating", method, algorithm };
}

class TermReader {
  private offset = 0;

  constructor(
    private readonly text: ByteString,
    private readonly directory: StoreDirectory,
  ) {}

  outputs(name: string): Derivation["outputs"] {
    if (this.text.startsWith("DrvWithVersion(")) {
      throw new FirnError("unsupported", `'${name}' is a dynamic derivation, which Firn does not support`);
    }
    this.expect("Derive(");
    return this.pairs(
      () => this.string() as string,
      () => this.output(),
    );
  }

  derivation(name: string): Derivation {
    const outputs = this.outputs(name);
    const inputDerivations = this.next(() =>
      this.pairs(
        () => this.path(),
        () => new Set(this.list(() => this.string())),
      ),
    );
    const inputSources = new Set(this.next(() => this.list(() => this.path())));
    const system = this.next(() => this.string());
    const builder = this.next(() => this.string());
    const args = this.next(() => this.list(() => this.string()));
    const env = this.next(() =>
      this.pairs(
        () => this.string(),
        () => this.string(),
      ),
    );
    this.expect(")");
    return { name, outputs, inputDerivations, inputSources, system, builder, args, env };
  }

  private output(): DerivationOutput {
    const path = bytesToText(this.string());
    const hashing = this.next(() => this.string());
    const digest = this.next(() => this.string());
    return parseOutput(path, hashing, digest, this.directory);
  }

  private path(): StorePath {
    return this.directory.parse(bytesToText(this.string()));
  }

  private string(): ByteString {
    this.expect('"');
    const start = this.offset;
    let escaped = false;
    for (let character; (character = this.text[this.offset]) !== '"'; this.offset++) {
      if (character === undefined) throw new FirnError("invalid-derivation", "it ends inside a string");
      if (character === "\\") {
        escaped = true;
        this.offset++;
      }
    }
    const raw = this.text.slice(start, this.offset++);
    return (
      escaped ? raw.replace(/\\(.)/gs, (_match, letter: string) => unescapes[letter] ?? letter) : raw
    ) as ByteString;
  }

  private pairs<Key, Value>(key: () => Key, value: () => Value): Map<Key, Value> {
    return new Map(
      this.list(() => {
        this.expect("(");
        const pair = [key(), this.next(value)] as const;
        this.expect(")");
        return pair;
      }),
    );
  }

  private list<T>(item: () => T): T[] {
    this.expect("[");
    const items: T[] = [];
    while (this.text[this.offset] !== "]") items.push(items.length === 0 ? item() : this.next(item));
    this.offset++;
    return items;
  }

  /** Reads a comma, then the item. */
  private next<T>(item: () => T): T {
    this.expect(",");
    return item();
  }

  private expect(token: string): void {
    if (!this.text.startsWith(token, this.offset)) {
      throw new FirnError("invalid-derivation", `expected '${token}' at byte ${this.offset}`);
    }
    this.offset += token.length;
  }
}
