// Firn's events, as a daemon tells them to its client.
import { activityTypes, type Field, type Notice, resultTypes } from "../formats/protocol/daemon.ts";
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
      return { kind: "result", id: idOf(event), type: resultTypes.log, fields: [event.line] };
    case "phase":
      return { kind: "result", id: idOf(event), type: resultTypes.phase, fields: [event.phase] };
    case "progress":
      return {
        kind: "result",
        id: idOf(event),
        type: resultTypes.progress,
        fields: [event.done, event.total ?? 0, 0, 0],
      };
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
  switch (activity.kind) {
    case "build": {
      const { derivation, machine = "" } = activity;
      return {
        type: activityTypes.build,
        text: `building '${derivation}'`,
        fields: [derivation, machine, 1, 1],
      };
    }
    case "substitute": {
      const { path, from } = activity;
      return {
        type: activityTypes.substitute,
        text: `copying path '${path}' from '${from}'`,
        fields: [path, from],
      };
    }
    case "download":
      return { type: activityTypes.download, text: "", fields: [activity.url] };
    case "task":
      return { type: activityTypes.other, text: activity.text, fields: [] };
    case "copy":
    case "evaluate":
      return { type: activityTypes.other, text: "", fields: [] };
  }
}
