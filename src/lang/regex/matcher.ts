// Runs a regular expression. JS's own would not do: it takes the first alternative where Nix takes the
// longest, and forgets a group's text on each turn of a loop.
import { Op, type Program, type State } from "./program.ts";

export interface Match {
  readonly start: number;
  readonly end: number;
  /** The text of each group, or null if it took no part. */
  readonly groups: (string | null)[];
}

/**
 * After this many steps back, and a few more for each byte that earlier matches have passed, no state is tried
 * twice at one offset. That bounds the time.
 */
const stepsBeforeMemo = 10_000;
const stepsPerByte = 32;

/** Tags of the entries on the stack. A tag that is not negative is the count of matches at a `Prefer`. */
const enum Entry {
  Restore = -2,
  Always = -1,
}

/** A search of one text. */
export class Matcher {
  private readonly registers: number[];
  /** Triples of a tag, and a state with an offset or a register with its old value. */
  private readonly stack: number[] = [];
  private stepsLeft = stepsBeforeMemo;
  private tried: Uint8Array[] | undefined = undefined;

  constructor(
    private readonly program: Program,
    private readonly text: string,
  ) {
    this.registers = new Array<number>(program.registers).fill(-1);
  }

  /** The match of the whole text. */
  matchAll(): Match | undefined {
    return this.matchAt(0, this.text.length);
  }

  /** Each match from left to right. After an empty one comes a longer one at the same place, if any. */
  *matches(): Generator<Match> {
    let match = this.search(0);
    for (let passed = 0; match !== undefined;) {
      yield match;
      const { start, end } = match;
      // What was tried beyond the match has failed, and would fail again. At its end, something succeeded.
      this.tried?.forEach((bits) => (bits[end >> 3]! &= ~(1 << (end & 7))));
      this.stepsLeft += stepsPerByte * (end - passed);
      passed = end;
      match = start < end ? this.search(end) : (this.matchAt(end, end + 1) ?? this.search(end + 1));
    }
  }

  private search(from: number): Match | undefined {
    for (let start = from; start <= this.text.length; start++) {
      const match = this.matchAt(start, start);
      if (match !== undefined) return match;
    }
    return undefined;
  }

  /** The longest match from `start` that reaches at least `minimumEnd`. */
  private matchAt(start: number, minimumEnd: number): Match | undefined {
    const { stack, registers, program, text } = this;
    let best: Match | undefined;
    let found = 0;
    stack.push(Entry.Always, program.entry.id, start);
    while (stack.length > 0) {
      const value = stack.pop()!;
      const index = stack.pop()!;
      const tag = stack.pop()!;
      if (tag === Entry.Restore) {
        registers[index] = value;
      } else if ((tag === Entry.Always || tag === found) && best?.end !== text.length) {
        if (--this.stepsLeft === 0) this.tried ??= [];
        const end = this.advance(program.states[index]!, value, found);
        if (end < minimumEnd) continue;
        found++;
        if (best === undefined || end > best.end) best = { start, end, groups: this.groups() };
      }
    }
    return best;
  }

  /** Follows first choices and stacks the others. Returns the offset at which it accepts, or -1. */
  private advance(state: State, offset: number, found: number): number {
    const { stack, text } = this;
    for (; ; state = state.next) {
      switch (state.op) {
        case Op.Byte:
          if (offset === text.length || state.set![text.charCodeAt(offset++)] === 0) return -1;
          break;
        case Op.Choice:
        case Op.Prefer:
        case Op.Loop:
          if (this.tried !== undefined && this.wasTried(this.tried, state, offset)) return -1;
          stack.push(state.op === Op.Choice ? Entry.Always : found, state.other.id, offset);
          if (state.op === Op.Loop && !this.mayTurn(state.register, offset)) return -1;
          break;
        case Op.Mark:
          this.store(state.register, offset);
          break;
        case Op.Start:
        case Op.End:
          if (offset !== (state.op === Op.Start ? 0 : text.length)) return -1;
          break;
        case Op.Accept:
          return offset;
      }
    }
  }

  /** As in Nix, a loop may turn twice at one offset. */
  private mayTurn(register: number, offset: number): boolean {
    const registers = this.registers;
    if (registers[register + 1] === offset) return false;
    this.store(registers[register] === offset ? register + 1 : register, offset);
    return true;
  }

  private store(register: number, offset: number): void {
    this.stack.push(Entry.Restore, register, this.registers[register]!);
    this.registers[register] = offset;
  }

  private wasTried(tried: Uint8Array[], state: State, offset: number): boolean {
    const bits = (tried[state.id] ??= new Uint8Array((this.text.length >> 3) + 1));
    const before = bits[offset >> 3]!;
    return (bits[offset >> 3] = before | (1 << (offset & 7))) === before;
  }

  private groups(): (string | null)[] {
    const groups: (string | null)[] = [];
    for (let i = 0; i < this.program.groups; i++) {
      const end = this.registers[i * 2 + 1]!;
      groups.push(end < 0 ? null : this.text.slice(this.registers[i * 2], end));
    }
    return groups;
  }
}
