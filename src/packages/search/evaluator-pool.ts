// The evaluators of one search. All of nixpkgs takes many gigabytes, so each starts afresh once it has used its share of memory.
import { availableParallelism } from "node:os";
import type { Observation } from "../../eval/cache/observations.ts";
import type { Evaluator } from "../../eval/evaluator.ts";
import { memoryAllowance } from "../../eval/memory-limit.ts";
import type { Walk, WalkRequest } from "../../eval/questions.ts";
import type { Term } from "../../eval/terms.ts";

const megabyte = 2 ** 20;
/** For all evaluators together. The rest of 2 GB is for the results, and for a package that takes much at once. */
const mostMemory = 1500 * megabyte;
/** Each evaluator has to evaluate the set's common core for itself, and would do little else with less. */
const leastShare = 400 * megabyte;

/** Does a whole walk, in as many parts as that takes. */
type WalkWhole = (term: Term, request: WalkRequest<never>) => Promise<Walk<never>>;

export class EvaluatorPool {
  private readonly evaluators: Evaluator[];
  private readonly memoryLimit: number;

  constructor(start: () => Evaluator) {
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
      this.evaluators.map(async (evaluator) => {
        for (const [index, item] of waiting)
          results[index] = await work(item, (term, request) => this.walk(evaluator, term, request));
      }),
    );
    return results;
  }

  /** All that the answers so far depend on. */
  observations(): Observation[] | undefined {
    const distinct = new Map<string, Observation>();
    for (const evaluator of this.evaluators) {
      const observations = evaluator.observations();
      if (!observations) return undefined;
      for (const observation of observations) distinct.set(JSON.stringify(observation), observation);
    }
    return [...distinct.values()];
  }

  async close(): Promise<void> {
    await Promise.all(this.evaluators.map((evaluator) => evaluator.close()));
  }

  private async walk(evaluator: Evaluator, term: Term, request: WalkRequest<never>): Promise<Walk<never>> {
    const part = await evaluator.value(term).findDerivations({ ...request, memoryLimit: this.memoryLimit });
    if (!part.rest) return part;
    const rest = await this.walk(evaluator, term, { ...request, from: part.rest });
    return {
      found: part.found.concat(rest.found),
      failures: part.failures + rest.failures,
      known: part.known?.concat(rest.known ?? []),
    };
  }
}
