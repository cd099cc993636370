import type { Ora } from "ora";
import type { Activity, FirnEvent } from "../../../system/events.ts";
import { printable } from "../control-characters.ts";
import { ProgressLines } from "./progress-lines.ts";
import { PlainReporter } from "./plain.ts";
import { isShown } from "./reporter.ts";

/** Work that is over sooner shows no spinner, and does not pay for loading one. */
const firstDrawMs = 300;
const redrawMs = 100;

/** Messages scroll by, and the running work is shown live below them. */
export class TerminalReporter extends PlainReporter {
  private progress = new ProgressLines();
  private spinner: Ora | undefined;
  private timer: NodeJS.Timeout | undefined;
  /** The tasks whose question a spinner would hide. A plain line stands for each, once. */
  private readonly asking = new Set<number>();
  private readonly announced = new Set<string>();

  override handle(event: FirnEvent): void {
    this.progress.record(event);
    super.handle(event);
    if (event.type === "start" && mayAsk(event.activity)) this.asking.add(event.id);
    else if (event.type === "progress" || event.type === "stop") this.asking.delete(event.id);
    if (this.progress.isIdle || this.asking.size > 0) this.hide();
    else if (!this.timer) this.schedule(this.spinner ? redrawMs : firstDrawMs);
  }

  override aside(write: () => void): void {
    this.spinner?.clear();
    write();
  }

  override finish(): void {
    this.hide();
    const summary = this.progress.summary();
    if (summary) this.stream.line(this.stream.style.dim(summary));
    this.progress = new ProgressLines();
  }

  protected override describe(event: FirnEvent): string | undefined {
    const text = super.describe(event);
    if (event.type !== "start" || isShown("info", this.options)) return text;
    if (!text || !mayAsk(event.activity) || this.announced.has(text)) return undefined;
    this.announced.add(text);
    return this.stream.style.dim(text);
  }

  private schedule(delayMs: number): void {
    this.timer = setTimeout(() => void this.draw(), delayMs).unref();
  }

  private hide(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.spinner?.clear();
  }

  private async draw(): Promise<void> {
    const { timer } = this;
    // The cursor and standard input are left alone: a program that Firn starts inherits both.
    this.spinner ??= (await import("ora")).default({
      color: false,
      hideCursor: false,
      discardStdin: false,
      isEnabled: true,
    });
    if (timer !== this.timer) return;
    // Beside the spinner, an echoed ^C must fit: were it to wrap, the top row could not be found again.
    const room = Math.max(this.stream.width - 5, 1);
    const fit = (row: string): string => (row.length > room ? `${row.slice(0, room - 1)}…` : row);
    this.spinner.text = this.progress
      .rows()
      .map((row) => fit(printable(row).replace(/\s/g, " ")))
      .join("\n  ");
    this.spinner.render();
    this.schedule(redrawMs);
  }
}

const mayAsk = (activity: Activity): boolean => activity.kind === "task" && activity.mayAsk === true;
