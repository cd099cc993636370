// Interns names, so that each is stored once and two equal ones are mostly one pointer.

const keywords = ["if", "then", "else", "assert", "with", "let", "in", "rec", "inherit", "or"] as const;

export type Keyword = (typeof keywords)[number];

export interface Word {
  readonly text: string;
  readonly token: Keyword | "identifier";
  readonly hash: number;
  /** The next word in its bucket. */
  next: Word | undefined;
}

/** A hash table of its own, since a `Map` would need a new string for each look-up, which costs more than lexing. */
export class Words {
  private buckets = new Array<Word | undefined>(1024).fill(undefined);
  private count = 0;

  constructor() {
    for (const keyword of keywords) this.add(keyword, keyword, hashOf(keyword, 0, keyword.length));
  }

  /** The word that is written between two offsets of a text. */
  intern(source: string, start = 0, end = source.length): Word {
    const hash = hashOf(source, start, end);
    for (let word = this.buckets[hash & (this.buckets.length - 1)]; word !== undefined; word = word.next) {
      if (word.hash === hash && word.text.length === end - start && occursAt(word.text, source, start))
        return word;
    }
    return this.add(detached(source.slice(start, end)), "identifier", hash);
  }

  private add(text: string, token: Word["token"], hash: number): Word {
    if (++this.count > this.buckets.length) this.grow();
    return this.link({ text, token, hash, next: undefined });
  }

  private link(word: Word): Word {
    const index = word.hash & (this.buckets.length - 1);
    word.next = this.buckets[index];
    return (this.buckets[index] = word);
  }

  private grow(): void {
    const old = this.buckets;
    this.buckets = new Array<Word | undefined>(old.length * 4).fill(undefined);
    for (let word of old) {
      for (let next; word !== undefined; word = next) {
        next = word.next;
        this.link(word);
      }
    }
  }
}

/** Small enough to stay an unboxed integer at every step. */
function hashOf(source: string, start: number, end: number): number {
  let hash = 0;
  for (let i = start; i < end; i++) hash = (hash * 37 + source.charCodeAt(i)) & 0xffffff;
  return hash;
}

function occursAt(word: string, source: string, start: number): boolean {
  for (let i = 0; i < word.length; i++) if (word.charCodeAt(i) !== source.charCodeAt(start + i)) return false;
  return true;
}

/** V8 keeps a longer slice as a view of its source, and compares views slowly. Joining makes a copy. */
function detached(slice: string): string {
  return slice.length < 13 ? slice : [slice[0], slice.slice(1)].join("");
}
