// The evaluation thread's line to the main thread. Evaluation is synchronous, so a request blocks.
import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { StorePath } from "../../formats/store-path.ts";
import { FirnError } from "../../system/errors.ts";
import { Events, type FirnEvent } from "../../system/events.ts";
import { type Addition, Counter, type Outcome, type Setup, type ThreadMessage } from "../protocol.ts";
import type { Request, Requests } from "../requests.ts";
import { ReplyHistory } from "./reply-history.ts";

/** A batch goes out early if the main thread is idle, so that little is left to write at the end. */
const batchSizes = { least: 64, most: 1024 };
/** Bounds the memory that waits for a slow disk. */
const mostUnwrittenBatches = 8;

export class MainThread {
  events = new Events((event) => this.say(event));
  /** Whether a later evaluation could leave out all the work so far: it said nothing, and was refused nothing. */
  isSkippable = true;
  readonly history = new ReplyHistory();
  private isQuiet = false;
  /** How many events there have been, and how many of them the main thread has. */
  private readonly eventCounts = { met: 0, sent: 0 };
  private batch: Addition[] = [];
  /** Added, and not yet known to be written. */
  private readonly underWay = new Set<StorePath>();

  constructor(
    private readonly port: MessagePort,
    private readonly setup: Setup,
  ) {}

  send(message: ThreadMessage): void {
    if (message.type === "request" || message.type === "outcome") {
      this.sendBatch();
      this.underWay.clear();
    }
    this.port.postMessage(message);
  }

  request<Name extends keyof Requests>(
    name: Name,
    ...args: Parameters<Requests[Name]>
  ): ReturnType<Requests[Name]> {
    if (this.isQuiet && name === "realise")
      throw new FirnError("build-forbidden", "nobody asked for this build");
    const { counters, replies } = this.setup;
    const seen = Atomics.load(counters, Counter.replies);
    const request = { name, args } as Request;
    this.send({ type: "request", request });
    this.waitWhile(Counter.replies, (count) => count === seen);
    const outcome = receiveMessageOnPort(replies)!.message as Outcome<ReturnType<Requests[Name]>>;
    if ("error" in outcome) {
      this.isSkippable = false;
      throw FirnError.fromRecord(outcome.error);
    }
    if (this.setup.logDerivations) this.history.add(request, outcome.value);
    return outcome.value;
  }

  /** Runs work that the user did not ask for. Its messages are dropped, and it fails where it would build. */
  quietly<T>(work: () => T): T {
    this.isQuiet = true;
    try {
      return work();
    } finally {
      this.isQuiet = false;
    }
  }

  /** Says that all the work so far will be done again, so that its events are not to be sent twice. */
  rewind(): void {
    this.eventCounts.met = 0;
    // A warning that is given only once must be met again, or a later event would be dropped in its place.
    this.events = new Events(this.events.emit);
  }

  /** Has an object written while evaluation goes on. */
  add(addition: Addition): void {
    this.underWay.add(addition.path);
    const isIdle = Atomics.load(this.setup.counters, Counter.unwrittenBatches) === 0;
    if (this.batch.push(addition) < (isIdle ? batchSizes.least : batchSizes.most)) return;
    this.sendBatch();
    this.waitWhile(Counter.unwrittenBatches, (count) => count > mostUnwrittenBatches);
  }

  /** Returns once the object, if it was added, is in the store. */
  flush(object: StorePath): void {
    if (this.underWay.has(object)) this.request("flush");
  }

  private say(event: FirnEvent): void {
    this.isSkippable = false;
    const counts = this.eventCounts;
    if (this.isQuiet || ++counts.met <= counts.sent) return;
    counts.sent++;
    this.send({ type: "event", event });
  }

  private sendBatch(): void {
    if (this.batch.length === 0) return;
    Atomics.add(this.setup.counters, Counter.unwrittenBatches, 1);
    this.port.postMessage({ type: "additions", additions: this.batch } satisfies ThreadMessage);
    this.batch = [];
  }

  private waitWhile(counter: number, condition: (count: number) => boolean): void {
    const { counters } = this.setup;
    for (let count; condition((count = Atomics.load(counters, counter)));)
      Atomics.wait(counters, counter, count);
  }
}
