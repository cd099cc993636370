import type { Stream } from "../stream.ts";
import { PlainReporter } from "./plain.ts";
import type { Reporter, ReporterOptions } from "./reporter.ts";

/** The reporter for a `--log-format`. Without one, a terminal gets live progress. */
export async function chooseReporter(
  format: string | undefined,
  stream: Stream,
  options: ReporterOptions,
): Promise<Reporter> {
  if (format === "internal-json")
    return new (await import("./internal-json.ts")).InternalJsonReporter(stream, options);
  const withLogs = { ...options, buildLogs: options.buildLogs || (format?.endsWith("-with-logs") ?? false) };
  const live = stream.canRedraw && !format?.startsWith("raw") && options.verbosity >= 0;
  return live
    ? new (await import("./terminal.ts")).TerminalReporter(stream, withLogs)
    : new PlainReporter(stream, withLogs);
}
