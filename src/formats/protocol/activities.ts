// Nix's numbers and fields for work in progress. The daemon's protocol and `--log-format internal-json` share them.
import type { Activity, FirnEvent } from "../../system/events.ts";

export type Field = number | string;

export const levels = { error: 0, warning: 1, notice: 3, info: 4, debug: 6 } as const;

export const activityTypes = {
  evaluate: 0,
  task: 0,
  copy: 100,
  download: 101,
  build: 105,
  substitute: 108,
} as const satisfies Record<Activity["kind"], number>;

export const resultTypes = { log: 101, phase: 104, progress: 105 } as const;

export function activityFields(activity: Activity): Field[] | undefined {
  switch (activity.kind) {
    case "build":
      return [activity.derivation, activity.machine ?? "", 1, 1];
    case "substitute":
      return [activity.path, activity.from];
    case "copy":
      return [activity.path, activity.from, activity.to];
    case "download":
      return [activity.url];
    case "evaluate":
    case "task":
      return undefined;
  }
}

/** What a running activity reports. */
export function activityResult(event: Extract<FirnEvent, { type: keyof typeof resultTypes }>): {
  type: number;
  fields: Field[];
} {
  const fields =
    event.type === "progress"
      ? [event.done, event.total ?? 0, 0, 0]
      : [event.type === "log" ? event.line : event.phase];
  return { type: resultTypes[event.type], fields };
}
