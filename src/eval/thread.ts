// The main thread's end of one evaluation thread.
import { MessageChannel, Worker } from "node:worker_threads";
import { errnoOf, FirnError, toFirnError } from "../system/errors.ts";
import type { FirnEvent } from "../system/events.ts";
import { workerPath } from "../system/installation.ts";
import { DerivationLogs } from "./cache/derivation-logs.ts";
import type { Observation } from "./cache/observations.ts";
import { outOfMemory, threadLimits, watchMemory } from "./memory-limit.ts";
import type { EvaluatorOptions } from "./options.ts";
import {
  type Answer,
  Counter,
  type Definition,
  type Inquiry,
  type Outcome,
  type Setup,
  type ThreadMessage,
} from "./protocol.ts";
import type { Request } from "./requests.ts";
import type { Question } from "./questions.ts";
import type { Services } from "./services/services.ts";
import type { Term } from "./terms.ts";

export interface Listener {
  event(event: FirnEvent): void;
  progress?(done: number, total: number): void;
  /** Absent where nobody keeps observations. */
  observe?(observations: readonly Observation[]): void;
}

interface Asked {
  readonly term: Term;
  readonly listener: Listener;
  readonly settle: (outcome: Outcome) => void;
}

/** Answers one question at a time. Once it has stopped, it is of no more use. */
export class Thread {
  private readonly worker: Worker;
  private readonly replies = new MessageChannel();
  private readonly counters = new Int32Array(new SharedArrayBuffer(8));
  private readonly stopping = new AbortController();
  private readonly services: Promise<Services>;
  /** Writes, requests and outcomes are dealt with in the order in which they were sent. */
  private backlog: Promise<void> = Promise.resolve();
  private asked?: Asked;
  private readonly logs?: DerivationLogs;

  private lastId = 0;
  private readonly ids = new WeakMap<Term, number>();
  private readonly released: number[] = [];
  private readonly finalizer = new FinalizationRegistry<number>((id) => this.released.push(id));

  constructor(
    private readonly options: EvaluatorOptions,
    observe: boolean,
  ) {
    const { store, context, searchPath = [], readOnly = false, builtins = [] } = options;
    if (observe && options.recallDerivations && !readOnly) this.logs = new DerivationLogs(options);
    const setup: Setup = {
      settings: context.settings,
      directories: context.directories,
      env: { ...context.env },
      cwd: context.cwd,
      storeDirectory: store.directory.path,
      physicalDirectory: store.files?.physicalDirectory,
      stateDirectory: store.files?.stateDirectory,
      searchPath,
      readOnly,
      provisionalPaths: options.provisionalPaths ?? false,
      builtins: builtins.map(({ name, parameter, doc }) => ({ name, parameter, doc })),
      tuneEngine: options.tuneEngine ?? false,
      // A search reads every file of a package set once, and would crowd out those that are read each day.
      keepCompiled: options.keepAnswers ?? true,
      observe,
      logDerivations: this.logs !== undefined,
      replies: this.replies.port2,
      counters: this.counters,
    };
    this.worker = new Worker(workerPath("evaluation"), {
      workerData: setup,
      transferList: [setup.replies],
      resourceLimits: threadLimits(context.settings),
      // The embedding program's own flags, such as --input-type or a loader, are not for this thread.
      execArgv: [],
      // Only a plug-in prints. Passing a thread's output on delays its start by 5 ms.
      ...(context.settings["plugin-files"].length === 0 && { stdout: true, stderr: true }),
    });
    this.worker.on("message", (message: ThreadMessage) => this.receive(message));
    this.worker.on("error", (error) => {
      const isMemory = errnoOf(error) === "ERR_WORKER_OUT_OF_MEMORY";
      void this.stop(isMemory ? outOfMemory(context.settings) : toFirnError(error, "evaluate"));
    });
    this.worker.on("exit", () => void this.stop(new FirnError("internal", "the evaluation thread ended")));
    this.services = import("./services/services.ts").then(
      ({ Services }) => new Services({ ...options, context: { ...context, signal: this.stopping.signal } }),
    );
  }

  get stopped(): boolean {
    return this.stopping.signal.aborted;
  }

  /** Settles only when everything that the evaluation made is in the store. */
  ask(term: Term, question: Question, listener: Listener): Promise<Outcome> {
    const definitions: Definition[] = [];
    const subject = this.define(term, definitions);
    const inquiry: Inquiry = { definitions, released: this.released.splice(0), subject, question };
    this.worker.ref();
    this.inTurn(async () => this.worker.postMessage({ ...inquiry, remembered: await this.logs?.read(term) }));
    const endWatch = watchMemory(this.options.context.settings, (reason) => void this.stop(reason));
    return new Promise<Outcome>((settle) => (this.asked = { term, listener, settle })).finally(endWatch);
  }

  /** Ends the thread wherever it is. A question under way fails with `reason`. */
  async stop(reason: FirnError): Promise<void> {
    if (this.stopped) return;
    this.stopping.abort(reason);
    this.replies.port1.close();
    const ended = this.worker.terminate();
    this.logs?.write();
    // An idle thread does nothing more, and takes long to go.
    if (this.asked) await ended;
    await this.backlog;
    await (await this.services).close();
    this.settle({ error: reason.toRecord() });
  }

  private define(term: Term, definitions: Definition[]): number {
    let id = this.ids.get(term);
    if (id === undefined) {
      const operands = term.operands.map((operand) => this.define(operand, definitions));
      id = ++this.lastId;
      definitions.push({ id, operation: term.operation, operands });
      this.ids.set(term, id);
      this.finalizer.register(term, id);
    }
    return id;
  }

  private receive(message: ThreadMessage): void {
    const listener = this.asked?.listener;
    switch (message.type) {
      case "event":
        return listener?.event(message.event);
      case "progress":
        return listener?.progress?.(message.done, message.total);
      case "additions":
        return this.inTurn(async (services) => {
          await services.write(message.additions);
          Atomics.sub(this.counters, Counter.unwrittenBatches, 1);
          Atomics.notify(this.counters, Counter.unwrittenBatches);
        });
      case "request":
        return this.inTurn((services) => this.reply(services, message.request));
      case "outcome":
        return this.inTurn((services) => this.conclude(message, services.takeObservations()));
    }
  }

  private conclude({ outcome, observations, derivations }: Answer, served: readonly Observation[]): void {
    const { term, listener } = this.asked!;
    const needed = served.filter(({ kind }) => kind === "valid");
    const inherited = (derivations && this.logs?.note(term, observations, needed, derivations)) ?? [];
    listener.observe?.([...observations, ...inherited, ...served]);
    this.worker.unref();
    this.settle(outcome);
  }

  /** After a failed write the thread would take missing paths for present, so it is stopped. */
  private inTurn(work: (services: Services) => Promise<void> | void): void {
    this.backlog = this.backlog
      .then(async () => (this.stopped ? undefined : work(await this.services)))
      .catch((error: unknown) => void this.stop(toFirnError(error)));
  }

  private async reply(services: Services, request: Request): Promise<void> {
    const outcome: Outcome = await services.answer(request).then(
      (value) => ({ value }),
      (error: unknown) => ({ error: toFirnError(error).toRecord() }),
    );
    this.replies.port1.postMessage(outcome);
    Atomics.add(this.counters, Counter.replies, 1);
    Atomics.notify(this.counters, Counter.replies);
  }

  private settle(outcome: Outcome): void {
    this.asked?.settle(outcome);
    this.asked = undefined;
  }
}
