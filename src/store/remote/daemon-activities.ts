// Passes on what a daemon reports while it works, as Firn's own events.
import { stripVTControlCharacters } from "node:util";
import { activityTypes, type Field, resultTypes } from "../../formats/protocol/activities.ts";
import type { Notice } from "../../formats/protocol/daemon.ts";
import type { FirnError } from "../../system/errors.ts";
import type { Activity, Events, Progress } from "../../system/events.ts";
import { showUrl } from "../../system/http/urls.ts";
import { remoteError } from "./peer-errors.ts";

export class DaemonActivities {
  /** The failures that the daemon told of on its way, first cause first. */
  readonly errors: FirnError[] = [];
  private readonly running = new Map<string, Progress>();

  constructor(private readonly events: Events) {}

  relay(notice: Notice): void {
    if (notice.kind === "text") return this.say(notice.text);
    if (!("id" in notice)) return;
    const progress = this.running.get(notice.id);
    if (notice.kind === "stop") {
      this.running.delete(notice.id);
      progress?.stop(this.errors.length === 0);
    } else if (notice.kind === "start") {
      const activity = activityOf(notice.type, notice.fields);
      if (activity) this.running.set(notice.id, this.events.start(activity));
    } else if (progress) {
      report(progress, notice.type, notice.fields);
    }
  }

  /** Ends what the daemon left running. */
  close(): void {
    for (const progress of this.running.values()) progress.stop(false);
    this.running.clear();
  }

  private say(coloured: string): void {
    const text = stripVTControlCharacters(coloured).trimEnd();
    if (text.startsWith("error:")) this.errors.push(remoteError(text));
    else if (text.startsWith("warning:")) this.events.warn(text.replace(/^warning:\s*/, ""));
    else this.events.info(text);
  }
}

function activityOf(type: number, fields: readonly Field[]): Activity | undefined {
  const [first = "", second = ""] = fields.map(String);
  if (type === activityTypes.build) return { kind: "build", derivation: first, machine: second || undefined };
  if (type === activityTypes.substitute) return { kind: "substitute", path: first, from: second };
  return type === activityTypes.download ? { kind: "download", url: showUrl(first) } : undefined;
}

function report(progress: Progress, type: number, [first = "", second]: readonly Field[]): void {
  if (type === resultTypes.log) progress.log(String(first));
  else if (type === resultTypes.phase) progress.phase(String(first));
  else if (type === resultTypes.progress) progress.advance(Number(first), Number(second) || undefined);
}
