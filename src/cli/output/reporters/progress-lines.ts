// What the live display says, from the events so far.
import type { Activity, FirnEvent } from "../../../system/events.ts";
import { countOf, formatSize } from "../../../system/text/sizes.ts";
import { describeActivity, shortName } from "./plain.ts";

interface Running {
  readonly activity: Activity;
  readonly since: number;
  done?: number;
  total?: number;
  phase?: string;
  lastLine?: string;
}

const mostRows = 8;
const pastTense = { install: "installed", build: "built", substitute: "fetched", copy: "copied" } as const;
const nouns = { install: "package", build: "derivation", substitute: "path", copy: "path" } as const;
type Counted = keyof typeof pastTense;

export class ProgressLines {
  private readonly running = new Map<number, Running>();
  private readonly planned = { build: 0, substitute: 0 };
  private readonly finished = { install: 0, build: 0, substitute: 0, copy: 0 };
  private firstStart: number | undefined;

  constructor(private readonly now: () => number = () => performance.now()) {}

  get isIdle(): boolean {
    return this.running.size === 0;
  }

  record(event: FirnEvent): void {
    if (event.type === "plan") {
      this.planned.build += event.build.length - (event.install?.length ?? 0);
      this.planned.substitute += event.substitute.length;
    } else if (event.type === "start") {
      this.firstStart ??= this.now();
      this.running.set(event.id, { activity: event.activity, since: this.now() });
    }
    const entry = "id" in event ? this.running.get(event.id) : undefined;
    if (!entry) return;
    if (event.type === "progress") Object.assign(entry, { done: event.done, total: event.total });
    else if (event.type === "phase") entry.phase = event.phase;
    else if (event.type === "log") entry.lastLine = event.line.trim() || entry.lastLine;
    else if (event.type === "stop") {
      this.running.delete(event.id);
      const kind = "isInstallation" in entry.activity ? "install" : entry.activity.kind;
      if (event.ok && kind in this.finished) this.finished[kind as Counted]++;
    }
  }

  /** A headline, then a row for each running activity. */
  rows(): string[] {
    const entries = [...this.running.values()];
    // A substitution's own download would say the same again.
    const substituting = entries.some(({ activity }) => activity.kind === "substitute");
    const shown = entries
      .filter(({ activity }) => !(substituting && activity.kind === "download"))
      .sort((a, b) => Number(b.activity.kind === "build") - Number(a.activity.kind === "build"));
    const rows = shown.slice(0, mostRows).map((entry) => this.row(entry));
    if (shown.length > mostRows) rows.push(`and ${shown.length - mostRows} more`);
    const counts = (["build", "substitute"] as const)
      .filter((kind) => this.planned[kind] > 0)
      .map((kind) => `${this.finished[kind]}/${this.planned[kind]} ${pastTense[kind]}`);
    return counts.length > 0 ? [counts.join(", "), ...rows] : rows;
  }

  /** "built 2 derivations, fetched 14 paths in 3.1s", or undefined if nothing was. */
  summary(): string | undefined {
    const parts = (Object.keys(pastTense) as Counted[])
      .filter((kind) => this.finished[kind] > 0)
      .map((kind) => `${pastTense[kind]} ${countOf(this.finished[kind], nouns[kind])}`);
    return parts.length === 0
      ? undefined
      : `${parts.join(", ")} in ${formatDuration(this.now() - this.firstStart!)}`;
  }

  private row({ activity, since, done, total, phase, lastLine }: Running): string {
    const elapsed = this.now() - since;
    if (activity.kind === "build") {
      if (activity.isInstallation) return describeActivity(activity);
      const facts = [phase, activity.machine && `on ${activity.machine}`, formatDuration(elapsed)].filter(
        Boolean,
      );
      return `building ${shortName(activity.derivation)} (${facts.join(", ")})${lastLine ? `: ${lastLine}` : ""}`;
    }
    if (activity.kind === "evaluate" || activity.kind === "task") {
      const count = done === undefined ? "" : `${done}${total ? `/${total}` : ""}, `;
      return `${describeActivity(activity)} (${count}${formatDuration(elapsed)})`;
    }
    const subject =
      activity.kind === "download"
        ? `downloading ${activity.url.replace(/\?.*/s, "").split("/").at(-1)}`
        : `${activity.kind === "copy" ? "copying" : "fetching"} ${shortName(activity.path)}`;
    if (done === undefined) return subject;
    const rate = formatSize(Math.round((done * 1000) / Math.max(elapsed, 1)));
    return `${subject} (${formatSize(done)}${total ? ` of ${formatSize(total)}` : ""}, ${rate}/s)`;
  }
}

function formatDuration(milliseconds: number): string {
  const seconds = milliseconds / 1000;
  return seconds < 60
    ? `${seconds.toFixed(1)}s`
    : `${Math.floor(seconds / 60)}m ${Math.floor(seconds % 60)}s`;
}
