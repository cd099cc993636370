// The evaluation cache: an answer is reused while everything that was observed for it is unchanged.
//
// The questions of one evaluator share thunks, so a later one depends on what an earlier one observed,
// without observing it again. Entries therefore form a chain: each key includes the previous entry.
import type { FirnEvent } from "../../system/events.ts";
import type { EvaluatorOptions } from "../options.ts";
import type { Outcome } from "../protocol.ts";
import type { Question } from "../questions.ts";
import type { Term } from "../terms.ts";
import type { Listener } from "../thread.ts";
import { Entries } from "./entries.ts";
import { digestOf, type Observation } from "./observations.ts";
import { digestOfTerm } from "./term-digest.ts";
import { observationsHold, setupDigest } from "./validation.ts";

interface Entry {
  readonly value: unknown;
  readonly observations: readonly Observation[];
  /** Traces and warnings. */
  readonly events: readonly FirnEvent[];
}

const mostBytes = 256 * 2 ** 20;

export class EvaluationCache {
  private readonly entries: Entries<Entry>;
  /** Stands for every question so far, and for what was observed for it. */
  private history?: string;
  /** The observations of the entries in the history. */
  private readonly chained: (readonly Observation[])[] = [];
  /** Observed for questions that got no entry, so the next entry must have them. */
  private unchained: Observation[] = [];
  /** Replayed events, which the thread will give again if it has to compute the same values after all. */
  private readonly replayed: string[] = [];

  constructor(private readonly options: EvaluatorOptions) {
    this.entries = new Entries(options.context, "evaluations", mostBytes);
  }

  async answer(
    term: Term,
    question: Question,
    evaluate: (listener: Listener) => Promise<Outcome>,
  ): Promise<Outcome> {
    this.history ??= digestOf([setupDigest(this.options), this.options.context.cwd]);
    const key = digestOf([this.history, digestOfTerm(term), question]);
    this.history = key;
    return (await this.recall(key)) ?? this.record(key, evaluate);
  }

  /** All that the answers so far depend on. */
  observations(): Observation[] {
    return [{ kind: "setup", digest: setupDigest(this.options) }, ...this.chained.flat(), ...this.unchained];
  }

  private async recall(key: string): Promise<Outcome | undefined> {
    const { events } = this.options.context;
    const found = this.entries.read(key);
    if (!found || !(await observationsHold(found.entry.observations, this.options))) return undefined;
    events.debug("answered from the evaluation cache");
    for (const event of found.entry.events) {
      this.replayed.push(JSON.stringify(event));
      events.emit(event);
    }
    this.extend(found.digest, found.entry.observations);
    return { value: found.entry.value };
  }

  private async record(key: string, evaluate: (listener: Listener) => Promise<Outcome>): Promise<Outcome> {
    const events: FirnEvent[] = [];
    const outcome = await evaluate({
      observe: (observations) => (this.unchained = this.unchained.concat(observations)),
      event: (event) => {
        if (this.wasReplayed(event)) return;
        events.push(event);
        this.options.context.events.emit(event);
      },
    });
    const observations = this.unchained;
    const { keepAnswers = true, provisionalPaths } = this.options;
    const lasting = keepAnswers && !provisionalPaths && !observations.some(({ kind }) => kind === "volatile");
    if (lasting && "value" in outcome && isJson(outcome.value)) {
      this.extend(this.entries.write(key, { value: outcome.value, observations, events }), observations);
      this.unchained = [];
    }
    return outcome;
  }

  private extend(entryDigest: string, observations: readonly Observation[]): void {
    this.history = digestOf([this.history, entryDigest]);
    if (observations.length > 0) this.chained.push(observations);
  }

  private wasReplayed(event: FirnEvent): boolean {
    const index = this.replayed.length === 0 ? -1 : this.replayed.indexOf(JSON.stringify(event));
    if (index >= 0) this.replayed.splice(index, 1);
    return index >= 0;
  }
}

/** Large integers, and floats such as infinity, would not come back from JSON as they were. */
function isJson(value: unknown): boolean {
  if (typeof value === "number") return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value === "object" && value !== null) return Object.values(value).every(isJson);
  return typeof value !== "bigint";
}
