// Nix's `--log-format internal-json`: a line `@nix {…}` for each event, which tools such as nix-output-monitor read.
import {
  activityFields,
  activityResult,
  activityTypes,
  levels,
} from "../../../formats/protocol/activities.ts";
import type { ErrorRecord } from "../../../system/errors.ts";
import type { Activity, FirnEvent } from "../../../system/events.ts";
import { type JsonObject, sortedJson } from "../../../system/text/json.ts";
import { plainStyle } from "../colours.ts";
import { printableJson } from "../control-characters.ts";
import type { Stream } from "../stream.ts";
import { formatError } from "./errors-and-warnings.ts";
import { inNixWording } from "./nix-wording.ts";
import { describeActivity, describePlan } from "./plain.ts";
import { isShown, type Reporter, type ReporterOptions } from "./reporter.ts";

/** Nix shows a download from a cache as a copy within it, whose id is this much higher here. */
const innerOffset = 2 ** 32;

export class InternalJsonReporter implements Reporter {
  private readonly substitutions = new Set<number>();

  constructor(
    private readonly stream: Stream,
    private readonly options: ReporterOptions,
  ) {}

  handle(event: FirnEvent): void {
    for (const record of this.translate(event))
      this.stream.write(`@nix ${printableJson(sortedJson(record))}\n`);
  }

  aside(write: () => void): void {
    write();
  }

  fail(error: ErrorRecord): void {
    this.handle({ type: "error", error });
  }

  finish(): void {}

  private idsOf(id: number): number[] {
    return this.substitutions.has(id) ? [id + innerOffset, id] : [id];
  }

  private translate(event: FirnEvent): JsonObject[] {
    const message = (level: keyof typeof levels, msg: string): JsonObject => ({
      action: "msg",
      level: levels[level],
      msg,
    });
    switch (event.type) {
      case "message":
        return isShown(event.level, this.options)
          ? [message(event.level, (event.level === "warning" ? "warning: " : "") + event.text)]
          : [];
      case "error": {
        const { message: raw_msg, position: { file = null, line = null, column = null } = {} } = event.error;
        return [
          {
            ...message("error", formatError(inNixWording(event.error), plainStyle, this.options.showTrace())),
            raw_msg,
            file,
            line,
            column,
          },
        ];
      }
      case "trace":
        return [message("error", `trace: ${event.text}`)];
      case "plan":
        return describePlan(event).map((line) => message("notice", line));
      case "start": {
        const { id, activity } = event;
        if (activity.kind !== "substitute") return [startRecord(id, activity)];
        this.substitutions.add(id);
        const text = describeActivity(activity);
        const copy = startRecord(id + innerOffset, { ...activity, kind: "copy", to: "local" });
        return [
          { ...startRecord(id, activity), text: "" },
          { ...copy, parent: id, text },
        ];
      }
      case "stop": {
        const ids = this.idsOf(event.id);
        this.substitutions.delete(event.id);
        return ids.map((id) => ({ action: "stop", id }));
      }
      case "log":
      case "phase":
      case "progress":
        return this.idsOf(event.id).map((id) => ({ action: "result", id, ...activityResult(event) }));
    }
  }
}

function startRecord(id: number, activity: Activity): JsonObject {
  const isRoutine = activity.kind === "evaluate" || activity.kind === "download";
  return {
    action: "start",
    id,
    parent: 0,
    level: isRoutine ? levels.info : levels.notice,
    type: activityTypes[activity.kind],
    text: describeActivity(activity),
    fields: activityFields(activity),
  };
}
