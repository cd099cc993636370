// Puts questions to the cache, and to the thread when the cache has no answer.
import { Limiter } from "../system/concurrency.ts";
import { FirnError } from "../system/errors.ts";
import { EvaluationCache } from "./cache/cache.ts";
import type { AskOptions } from "./nix-value.ts";
import type { EvaluatorOptions } from "./options.ts";
import type { Outcome } from "./protocol.ts";
import type { AnswerTo, Question, QuestionName } from "./questions.ts";
import type { Term } from "./terms.ts";
import type { Listener, Thread } from "./thread.ts";

const slowCheckMs = 20;

export class Dispatcher {
  readonly cache?: EvaluationCache;
  private readonly turns = new Limiter(1);
  private isClosed = false;
  private thread?: Thread;

  constructor(private readonly options: EvaluatorOptions) {
    const { settings } = options.context;
    // Nothing records what a plug-in looks at.
    const cacheable = settings["eval-cache"] && settings["plugin-files"].length === 0 && !options.repair;
    if (cacheable) this.cache = new EvaluationCache(options);
  }

  ask<Name extends QuestionName>(
    term: Term,
    question: Question<Name>,
    { signal, onProgress }: AskOptions,
  ): Promise<AnswerTo<Name>> {
    const { context } = this.options;
    const signals = [context.signal, ...(signal ? [signal] : [])];
    const evaluate = (listener: Listener): Promise<Outcome> =>
      this.evaluate(term, question, { ...listener, progress: onProgress }, signals);

    return this.inTurn(signal, async () => {
      this.refuseIfAborted(signals);
      // A check that takes long has mostly met a change, as when it hashes a tree. The thread starts meanwhile.
      const ahead = setTimeout(() => void this.startThread(signals).catch(() => {}), slowCheckMs);
      const outcome = await (
        this.cache ? this.cache.answer(term, question, evaluate) : evaluate({ event: context.events.emit })
      ).finally(() => clearTimeout(ahead));
      if ("error" in outcome) throw FirnError.fromRecord(outcome.error);
      return outcome.value as AnswerTo<Name>;
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.thread?.stop(this.interruption());
    // The questions that wait fail in their turn.
    await this.turns.run(async () => {});
  }

  /** A question that is stopped while it waits fails at once, however long the one before it runs. */
  private inTurn<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => reject(this.interruption());
      if (signal?.aborted) return giveUp();
      signal?.addEventListener("abort", giveUp);
      const start = (): Promise<T> => {
        signal?.removeEventListener("abort", giveUp);
        return work();
      };
      this.turns.run(start).then(resolve, reject);
    });
  }

  private async evaluate(
    term: Term,
    question: Question,
    listener: Listener,
    signals: readonly AbortSignal[],
  ): Promise<Outcome> {
    const thread = await this.startThread(signals);
    this.refuseIfAborted(signals);
    const stop = (): void => void thread.stop(this.interruption());
    for (const signal of signals) signal.addEventListener("abort", stop);
    try {
      return await thread.ask(term, question, listener);
    } finally {
      for (const signal of signals) signal.removeEventListener("abort", stop);
    }
  }

  private async startThread(signals: readonly AbortSignal[]): Promise<Thread> {
    const { Thread } = await import("./thread.ts");
    this.refuseIfAborted(signals);
    if (!this.thread || this.thread.stopped) this.thread = new Thread(this.options, this.cache !== undefined);
    return this.thread;
  }

  private refuseIfAborted(signals: readonly AbortSignal[]): void {
    if (this.isClosed || signals.some((signal) => signal.aborted)) throw this.interruption();
  }

  private interruption(): FirnError {
    return new FirnError("interrupted", this.isClosed ? "the evaluator is closed" : "interrupted");
  }
}
