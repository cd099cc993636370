// Compiles a regular expression into a graph of states.
import { EvalError } from "../errors.ts";
import { parseRegex, type ByteSet, type RegexNode } from "./parser.ts";

export const enum Op {
  /** Takes one byte of `set`. */
  Byte,
  /** Tries `next`, and `other` as well. */
  Choice,
  /** Tries `next`, and `other` only if that found no match. */
  Prefer,
  /** Like `Prefer`, where `next` leads back here. Its two registers stop a loop that takes nothing. */
  Loop,
  /** Stores the offset in a register. */
  Mark,
  Start,
  End,
  Accept,
}

export class State {
  next: State = this;
  other: State = this;
  set: ByteSet | undefined = undefined;
  register = 0;

  constructor(
    readonly op: Op,
    readonly id: number,
  ) {}
}

const maxStates = 100_000;

export class Program {
  readonly states: State[] = [];
  readonly entry: State;
  readonly groups: number;
  /** Two for each group, and then two for each loop. */
  registers: number;

  constructor(private readonly pattern: string) {
    const { root, groups } = parseRegex(pattern);
    this.groups = groups;
    this.registers = groups * 2;
    this.entry = this.compile(root, this.add(Op.Accept));
  }

  private add(op: Op, next?: State, other?: State): State {
    if (this.states.length >= maxStates) {
      throw new EvalError(
        "limit",
        `the regular expression '${this.pattern}' needs more than ${maxStates} states`,
      );
    }
    const state = new State(op, this.states.length);
    state.next = next ?? state;
    state.other = other ?? state;
    this.states.push(state);
    return state;
  }

  /** The state that matches `node` and goes on to `then`. */
  private compile(node: RegexNode, then: State): State {
    switch (node.kind) {
      case "bytes":
        return Object.assign(this.add(Op.Byte, then), { set: node.set });
      case "start":
        return this.add(Op.Start, then);
      case "end":
        return this.add(Op.End, then);
      case "sequence":
        return node.items.reduceRight((rest, item) => this.compile(item, rest), then);
      case "choice":
        return node.options
          .map((option) => this.compile(option, then))
          .reduceRight((rest, option) => this.add(Op.Choice, option, rest));
      case "group":
        return this.mark(node.index * 2, this.compile(node.inner, this.mark(node.index * 2 + 1, then)));
      case "repeat":
        return this.repeat(node, then);
    }
  }

  private mark(register: number, then: State): State {
    return Object.assign(this.add(Op.Mark, then), { register });
  }

  private repeat({ inner, min, max }: RegexNode & { kind: "repeat" }, then: State): State {
    let entry = then;
    if (max === Infinity) {
      entry = this.add(Op.Loop, undefined, then);
      entry.register = (this.registers += 2) - 2;
      entry.next = this.compile(inner, entry);
    } else {
      for (let i = min; i < max; i++) entry = this.add(Op.Prefer, this.compile(inner, entry), then);
    }
    for (let i = 0; i < min; i++) {
      const rest = entry;
      entry = this.compile(inner, rest);
      // Something like `a{0}` makes no state, so the limit on states would never stop this loop.
      if (entry === rest) break;
    }
    return entry;
  }
}
