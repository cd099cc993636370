import type { ErrorRecord } from "../../../system/errors.ts";
import type { Activity, FirnEvent, PlanSummary } from "../../../system/events.ts";
import { countOf, formatSize } from "../../../system/text/sizes.ts";
import { printable } from "../control-characters.ts";
import type { Stream } from "../stream.ts";
import { formatError, formatHint, formatPosition } from "./errors-and-warnings.ts";
import { isShown, type Reporter, type ReporterOptions } from "./reporter.ts";

/** One line for each thing that happens, for pipes and CI logs. */
export class PlainReporter implements Reporter {
  private readonly buildNames = new Map<number, string>();

  constructor(
    protected readonly stream: Stream,
    protected readonly options: ReporterOptions,
  ) {}

  handle(event: FirnEvent): void {
    if (event.type === "start" && event.activity.kind === "build") {
      this.buildNames.set(event.id, shortName(event.activity.derivation));
    } else if (event.type === "stop") {
      this.buildNames.delete(event.id);
    }
    const text = this.describe(event);
    if (text || (text === "" && event.type === "log")) this.aside(() => this.stream.line(text));
  }

  aside(write: () => void): void {
    write();
  }

  fail(error: ErrorRecord): void {
    this.handle({ type: "error", error });
  }

  finish(): void {}

  protected describe(event: FirnEvent): string | undefined {
    const { style } = this.stream;
    switch (event.type) {
      case "message": {
        if (!isShown(event.level, this.options)) return undefined;
        const label = event.level === "warning" ? `${style.bold(style.yellow("warning:"))} ` : "";
        return [
          label + printable(event.text),
          ...formatPosition(event.position, style),
          ...formatHint(event.hint, style),
        ].join("\n");
      }
      case "error":
        return formatError(event.error, style, this.options.showTrace());
      case "trace":
        return `trace: ${printable(event.text)}`;
      case "plan":
        return isShown("notice", this.options) ? describePlan(event).join("\n") : undefined;
      case "start": {
        const { activity } = event;
        return isShown(isRoutine(activity) ? "info" : "notice", this.options)
          ? `${describeActivity(activity)}...`
          : undefined;
      }
      case "log": {
        const { buildLogs, bareLogs } = this.options;
        const name = bareLogs ? "" : `${style.dim(`${this.buildNames.get(event.id) ?? ""}>`)} `;
        return buildLogs ? name + printable(event.line) : undefined;
      }
      case "progress":
      case "phase":
      case "stop":
        return undefined;
    }
  }
}

function isRoutine(activity: Activity): boolean | undefined {
  if (activity.kind === "task") return activity.isRoutine;
  return activity.kind === "build"
    ? activity.isInstallation
    : ["evaluate", "download"].includes(activity.kind);
}

/** "hello-2.10" for a store path or its derivation. */
export function shortName(path: string): string {
  return path.replace(/^.*\/\w{32}-|\.drv$/g, "");
}

export function describeActivity(activity: Activity): string {
  switch (activity.kind) {
    case "evaluate":
      return `evaluating ${activity.subject}`;
    case "download":
      return `downloading '${activity.url}'`;
    case "substitute":
      return `copying path '${activity.path}' from '${activity.from}'`;
    case "copy":
      return `copying path '${activity.path}' from '${activity.from}' to '${activity.to}'`;
    case "build":
      if (activity.isInstallation) return `installing ${shortName(activity.derivation)}`;
      return `building '${activity.derivation}'${activity.machine ? ` on '${activity.machine}'` : ""}`;
    case "task":
      return activity.text;
  }
}

export function describePlan(plan: PlanSummary): string[] {
  const { build, install = [], substitute, unknown, downloadSize, narSize } = plan;
  const section = (paths: readonly string[], noun: string, fate: string): string[] =>
    paths.length === 0
      ? []
      : [
          `${paths.length === 1 ? `this ${noun}` : `these ${countOf(paths.length, noun)}`} ${fate}:`,
          ...paths.map((path) => `  ${path}`),
        ];
  return [
    ...(install.length > 0 ? [`to install: ${install.map(shortName).sort().join(", ")}`] : []),
    ...section(
      build.filter((path) => !install.includes(path)),
      "derivation",
      "will be built",
    ),
    ...section(
      substitute,
      "path",
      `will be fetched (${formatSize(downloadSize)} download, ${formatSize(narSize)} unpacked)`,
    ),
    ...section(unknown, "path", "can be neither built nor fetched"),
  ];
}
