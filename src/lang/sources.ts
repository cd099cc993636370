// Source texts, and positions in them.

/** An offset into all the sources that an interpreter has read, laid end to end. */
export type Position = number;

export const noPosition: Position = 0;

/** Where a text comes from: a file, or a label such as "«string»". */
export type Origin = { kind: "file"; path: string } | { kind: "text"; label: string };

export function originName(origin: Origin): string {
  return origin.kind === "file" ? origin.path : origin.label;
}

export interface Place {
  source: Source;
  line: number;
  /** Counted in bytes, from 1. */
  column: number;
}

export class Source {
  /** Whether the parser had anything to say about it. */
  hasWarnings = false;
  private lineStarts: number[] | undefined = undefined;

  constructor(
    readonly origin: Origin,
    readonly text: string,
    /** The position of the first byte. */
    readonly start: Position,
  ) {}

  get name(): string {
    return originName(this.origin);
  }

  locate(position: Position): Place {
    const offset = position - this.start;
    const starts = this.lines();
    const index = lastAtMost(starts.length, (i) => starts[i]!, offset);
    return { source: this, line: index + 1, column: offset - starts[index]! + 1 };
  }

  /** The text of a line, without its ending. */
  line(line: number): string {
    const starts = this.lines();
    return this.text.slice(starts[line - 1], starts[line]).replace(/\r?\n?$/, "");
  }

  private lines(): number[] {
    return (this.lineStarts ??= [
      0,
      ...Array.from(this.text.matchAll(/\r\n?|\n/g), (ending) => ending.index + ending[0].length),
    ]);
  }
}

export class SourceTable {
  private readonly sources: Source[] = [];
  private next: Position = noPosition + 1;

  add(origin: Origin, text: string): Source {
    const source = new Source(origin, text, this.next);
    this.sources.push(source);
    // The end of a text is a position too.
    this.next += text.length + 1;
    return source;
  }

  sourceAt(position: Position): Source | undefined {
    if (position === noPosition) return undefined;
    return this.sources[lastAtMost(this.sources.length, (i) => this.sources[i]!.start, position)];
  }

  locate(position: Position): Place | undefined {
    return this.sourceAt(position)?.locate(position);
  }
}

/** The last index whose key is at most `limit`, among ascending keys. */
function lastAtMost(count: number, key: (index: number) => number, limit: number): number {
  let low = 0;
  let high = count - 1;
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if (key(middle) <= limit) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** `file:line:column`. */
export function describePlace(place: Place | undefined): string {
  return place ? `${place.source.name}:${place.line}:${place.column}` : "an unknown place";
}
