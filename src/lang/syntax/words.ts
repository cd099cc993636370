// Interns names, so that comparing two of them is mostly comparing two pointers.

const keywords = ["if", "then", "else", "assert", "with", "let", "in", "rec", "inherit", "or"] as const;

export type Keyword = (typeof keywords)[number];

export interface Word {
  readonly text: string;
  readonly token: Keyword | "identifier";
}

export class Words {
  private readonly known = new Map<string, Word>(keywords.map((text) => [text, { text, token: text }]));

  intern(text: string): Word {
    let word = this.known.get(text);
    if (word === undefined) {
      // A property key is V8's one canonical copy of a string, and no longer a slice of its source.
      const key = Object.keys({ [text]: null })[0]!;
      this.known.set(key, (word = { text: key, token: "identifier" }));
    }
    return word;
  }
}
