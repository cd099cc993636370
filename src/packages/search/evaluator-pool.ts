// The evaluators of one search. All of nixpkgs takes many gigabytes, so each is replaced once it has used its share of memory.
import { availableParallelism } from "node:os";
import type { Observation } from "../../eval/cache/observations.ts";
import type { Evaluator } from "../../eval/evaluator.ts";
import { memoryAllowance } from "../../eval/memory-limit.ts";
import type { Walk, WalkRequest } from "../../eval/questions.ts";
import type { Term } from "../../eval/terms.ts";

const megabyte = 2 ** 20;
/** For all evaluators together. The rest of 2 GB is for the results, and for a package that takes much at once. */
const mostMemory = 1200 * megabyte;
/** Each evaluator has to evaluate the set's common core for itself, and would do little else with less. */
const leastShare = 400 * megabyte;

/** Does a whole walk, with as many evaluators in turn as that takes. */
type WalkWhole = (term: Term, request: WalkRequest<never>) => Promise<Walk<never>>;

export class EvaluatorPool {
  private readonly evaluators: Evaluator[];
  private readonly memoryLimit: number;
  /** What the evaluators observed, by its JSON. Undefined if that is not kept. */
  private observed: Map<string, Observation> | undefined = new Map();
  private isClosed = false;

  constructor(private readonly start: () => Evaluator) {
    this.evaluators = [start()];
    const memory = Math.min(mostMemory, memoryAllowance(this.first.options.context.settings) / 2);
    const size = Math.min(availableParallelism(), Math.floor(memory / leastShare));
    while (this.evaluators.length < size) this.evaluators.push(start());
    this.memoryLimit = memory / this.evaluators.length;
  }

  /** For small questions between the walks. */
  get first(): Evaluator {
    return this.evaluators[0]!;
  }

  /** Gives each item to the next evaluator that is free. */
  async map<Item, Result>(
    items: readonly Item[],
    work: (item: Item, walk: WalkWhole) => Promise<Result>,
  ): Promise<Result[]> {
    const results: Result[] = [];
    const waiting = items.entries();
    await Promise.all(
      this.evaluators.map(async (_, slot) => {
        for (const [index, item] of waiting)
          results[index] = await work(item, (term, request) => this.walk(slot, term, request));
      }),
    );
    return results;
  }

  /** All that the answers so far depend on. */
  observations(): Observation[] | undefined {
    for (const evaluator of this.evaluators) this.keepObservations(evaluator);
    return this.observed && [...this.observed.values()];
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all(this.evaluators.map((evaluator) => evaluator.close()));
  }

  private async walk(slot: number, term: Term, request: WalkRequest<never>): Promise<Walk<never>> {
    const evaluator = this.evaluators[slot]!;
    const part = await evaluator.value(term).findDerivations({ ...request, memoryLimit: this.memoryLimit });
    if (!part.rest) return part;
    this.keepObservations(evaluator);
    await evaluator.close();
    // If the search has failed meanwhile, the closed evaluator stays, and refuses the next question.
    if (!this.isClosed) this.evaluators[slot] = this.start();
    const rest = await this.walk(slot, term, { ...request, from: part.rest });
    return {
      found: part.found.concat(rest.found),
      failures: part.failures + rest.failures,
      known: part.known?.concat(rest.known ?? []),
    };
  }

  private keepObservations(evaluator: Evaluator): void {
    const observations = evaluator.observations();
    if (!observations) this.observed = undefined;
    for (const observation of observations ?? [])
      this.observed?.set(JSON.stringify(observation), observation);
  }
}
