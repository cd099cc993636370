// Reads TOML 1.0. The libraries for it lose what Nix keeps: nanoseconds, and strings as bytes.
import { Attrs } from "../values/attrs.ts";
import { EvalError } from "../errors.ts";
import type { List, Value } from "../values/values.ts";
import { Scanner } from "./scanner.ts";
import { newline, readNumber, readString, readTimestamp } from "./toml-scalars.ts";

const space = /[ \t]*/y;
const comment = /#[\t -~\x80-\xff]*/y;
const bareKey = /[\w-]+/y;

/** A table that later lines may add to. How it came to be decides which lines may. */
class Table {
  readonly entries = new Map<string, Value | Table | TableArray>();

  constructor(public origin: "header" | "parent of a header" | "dotted key") {}

  finish(): Attrs {
    const values = new Map<string, Value>();
    for (const [name, entry] of this.entries) {
      values.set(name, entry instanceof Table || entry instanceof TableArray ? entry.finish() : entry);
    }
    return Attrs.fromMap(values);
  }
}

class TableArray {
  readonly tables: Table[] = [];

  finish(): List {
    return this.tables.map((table) => table.finish());
  }
}

/** Without `timestamps`, a date or a time is an error. */
export function parseToml(text: string, timestamps: boolean, file?: string): Attrs {
  return new TomlReader(text, timestamps, file).document();
}

class TomlReader extends Scanner {
  constructor(
    text: string,
    private readonly timestamps: boolean,
    file: string | undefined,
  ) {
    super(text, "TOML", file);
  }

  document(): Attrs {
    const root = new Table("header");
    let current = root;
    for (this.skipBlankLines(); !this.atEnd; this.skipBlankLines()) {
      if (this.next === "[") current = this.header(root);
      else this.assignment(current);
      if (!this.skipLineEnd() && !this.atEnd) throw this.error("expected the end of the line");
    }
    return root.finish();
  }

  private skipLineEnd(): boolean {
    this.match(space);
    this.match(comment);
    return this.match(newline) !== undefined;
  }

  private skipBlankLines(): void {
    while (this.skipLineEnd());
  }

  private key(): string[] {
    const parts: string[] = [];
    do {
      this.match(space);
      const part = this.next === '"' || this.next === "'" ? readString(this, false) : this.match(bareKey);
      if (part === undefined) throw this.error("expected a key");
      parts.push(part);
      this.match(space);
    } while (this.accept("."));
    return parts;
  }

  private header(root: Table): Table {
    const isArray = this.accept("[[");
    if (!isArray) this.offset++;
    const key = this.key();
    this.expect(isArray ? "]]" : "]");
    const parent = this.parentOf(root, key, "parent of a header");
    const name = key.at(-1)!;
    const entry = parent.entries.get(name) ?? (isArray ? new TableArray() : new Table("parent of a header"));
    parent.entries.set(name, entry);
    if (isArray && entry instanceof TableArray) {
      entry.tables.push(new Table("header"));
      return entry.tables.at(-1)!;
    }
    if (isArray || !(entry instanceof Table) || entry.origin !== "parent of a header")
      throw this.redefined(key);
    entry.origin = "header";
    return entry;
  }

  private assignment(table: Table): void {
    const key = this.key();
    const { entries } = this.parentOf(table, key, "dotted key");
    if (entries.has(key.at(-1)!)) throw this.redefined(key);
    this.expect("=");
    this.match(space);
    entries.set(key.at(-1)!, this.value());
  }

  /** The table that holds a key's last part. Those on the way are made as needed. */
  private parentOf(table: Table, key: readonly string[], origin: Table["origin"]): Table {
    for (const name of key.slice(0, -1)) {
      const entry = table.entries.get(name) ?? new Table(origin);
      table.entries.set(name, entry);
      const next = entry instanceof TableArray ? entry.tables.at(-1) : entry;
      if (!(next instanceof Table) || (origin === "dotted key" && next.origin === "header"))
        throw this.redefined(key);
      table = next;
    }
    return table;
  }

  private redefined(key: readonly string[]): EvalError {
    return this.error(`'${key.join(".")}' conflicts with an earlier definition`);
  }

  private value(): Value {
    if (this.next === '"' || this.next === "'") return readString(this, true);
    if (this.accept("[")) return this.array();
    if (this.accept("{")) return this.inlineTable();
    if (this.accept("true")) return true;
    if (this.accept("false")) return false;
    const value = readTimestamp(this);
    if (value === undefined) return readNumber(this);
    if (this.timestamps) return Attrs.of({ _type: "timestamp", value });
    throw new EvalError(
      "invalid-argument",
      `cannot read the TOML timestamp ${value}: Nix has no dates or times`,
      {
        hint: "pass --extra-experimental-features parse-toml-timestamps to get it as a set",
      },
    );
  }

  private array(): List {
    const items: Value[] = [];
    do {
      this.skipBlankLines();
      if (this.next === "]") break;
      items.push(this.value());
      this.skipBlankLines();
    } while (this.accept(","));
    this.expect("]");
    return items;
  }

  private inlineTable(): Attrs {
    const table = new Table("header");
    this.match(space);
    if (this.accept("}")) return Attrs.empty;
    do {
      this.assignment(table);
      this.match(space);
    } while (this.accept(","));
    this.expect("}");
    return table.finish();
  }
}
