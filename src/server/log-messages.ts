// Firn's events, as a daemon tells them to its client.
import { activityFields, activityResult, activityTypes, type Field } from "../formats/protocol/activities.ts";
import type { Notice } from "../formats/protocol/daemon.ts";
import { FirnError } from "../system/errors.ts";
import type { Activity, FirnEvent } from "../system/events.ts";
import { errorText } from "./session.ts";

export function noticeOf(event: FirnEvent): Notice | undefined {
  switch (event.type) {
    case "message":
      return event.level === "warning" ? { kind: "text", text: `warning: ${event.text}\n` } : undefined;
    case "error": {
      const { code, message } = event.error;
      return { kind: "text", text: `error: ${errorText(new FirnError(code, message, event.error))}\n` };
    }
    case "start":
      return { kind: "start", id: idOf(event), ...describe(event.activity) };
    case "stop":
      return { kind: "stop", id: idOf(event) };
    case "log":
    case "phase":
    case "progress":
      return { kind: "result", id: idOf(event), ...activityResult(event) };
    case "plan":
    case "trace":
      return undefined;
  }
}

/** The process id in the upper half keeps it apart from the client's own activities. */
function idOf({ id }: { readonly id: number }): string {
  const bytes = Buffer.alloc(8);
  bytes.writeUInt32LE(id);
  bytes.writeUInt32LE(process.pid, 4);
  return bytes.toString("hex");
}

function describe(activity: Activity): { type: number; text: string; fields: Field[] } {
  // The client shows its own copies, so those here are work of no particular type.
  if (activity.kind === "copy") return { type: activityTypes.task, text: "", fields: [] };
  return {
    type: activityTypes[activity.kind],
    text: textOf(activity),
    fields: activityFields(activity) ?? [],
  };
}

function textOf(activity: Activity): string {
  if (activity.kind === "build") return `building '${activity.derivation}'`;
  if (activity.kind === "substitute") return `copying path '${activity.path}' from '${activity.from}'`;
  return activity.kind === "task" ? activity.text : "";
}
