// Interns names, so that each is stored once and two equal ones are mostly one pointer.

const keywords = ["if", "then", "else", "assert", "with", "let", "in", "rec", "inherit", "or"] as const;

export type Keyword = (typeof keywords)[number];

/** An entry of the table. `Spelling` is where the word's bytes start, and a free place has no `Length`. */
const enum Field {
  Hash,
  Spelling,
  Length,
  Number,
  Size,
}

/**
 * Numbers the words in the order in which they are met, the keywords first. It is a hash table of its own,
 * since a `Map` would need a new string for each look-up, which costs more than lexing.
 */
export class Words {
  private readonly texts: string[] = [];
  private table: Int32Array = new Int32Array(4096 * Field.Size);
  private spellings = Buffer.alloc(16_384);
  private used = 0;
  private scratch = Buffer.alloc(64);

  constructor() {
    for (const keyword of keywords) this.spelt(keyword);
  }

  /** The number of the word that is written between two offsets. `text` is that word, if it is at hand. */
  intern(bytes: Uint8Array, start: number, end: number, text?: string): number {
    let hash = 0;
    for (let i = start; i < end; i++) hash = (Math.imul(hash, 0x01000193) + bytes[i]!) & 0xfffffff;
    const { table, spellings } = this;
    for (let at = firstPlace(table, hash); table[at + Field.Length] !== 0; at = nextPlace(table, at)) {
      if (table[at + Field.Hash] !== hash || table[at + Field.Length] !== end - start) continue;
      let i = start;
      for (let j = table[at + Field.Spelling]!; i < end && bytes[i] === spellings[j]; j++) i++;
      if (i === end) return table[at + Field.Number]!;
    }
    return this.add(bytes, start, end, hash, text);
  }

  /** The one copy of a name that was written as a string. */
  spelt(text: string): string {
    const { length } = text;
    if (length === 0) return text;
    if (length > this.scratch.length) this.scratch = Buffer.alloc(length);
    const { scratch } = this;
    for (let i = 0; i < length; i++) scratch[i] = text.charCodeAt(i);
    return this.textOf(this.intern(scratch, 0, length, text));
  }

  textOf(word: number): string {
    return this.texts[word]!;
  }

  tokenOf(word: number): Keyword | "identifier" {
    return word < keywords.length ? keywords[word]! : "identifier";
  }

  private add(bytes: Uint8Array, start: number, end: number, hash: number, text?: string): number {
    const [from, length, word] = [this.used, end - start, this.texts.length];
    if (from + length > this.spellings.length)
      this.spellings = Buffer.concat([this.spellings], 4 * from + length);
    for (let i = start; i < end; i++) this.spellings[this.used++] = bytes[i]!;
    this.texts.push(text ?? this.spellings.toString("latin1", from, this.used));
    if (2 * word * Field.Size > this.table.length) this.table = grown(this.table);
    enter(this.table, hash, from, length, word);
    return word;
  }
}

function firstPlace(table: Int32Array, hash: number): number {
  return ((hash ^ (hash >> 15)) * Field.Size) & (table.length - 1);
}

function nextPlace(table: Int32Array, at: number): number {
  return (at + Field.Size) & (table.length - 1);
}

function enter(table: Int32Array, hash: number, spelling: number, length: number, word: number): void {
  let at = firstPlace(table, hash);
  while (table[at + Field.Length] !== 0) at = nextPlace(table, at);
  table[at + Field.Hash] = hash;
  table[at + Field.Spelling] = spelling;
  table[at + Field.Length] = length;
  table[at + Field.Number] = word;
}

function grown(old: Int32Array): Int32Array {
  const table = new Int32Array(4 * old.length);
  for (let at = 0; at < old.length; at += Field.Size) {
    const length = old[at + Field.Length]!;
    if (length > 0)
      enter(table, old[at + Field.Hash]!, old[at + Field.Spelling]!, length, old[at + Field.Number]!);
  }
  return table;
}
