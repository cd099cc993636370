// Turns places in the bundles into places in the source. A map is read only when there is a crash to report.
import { readFileSync } from "node:fs";
import { SourceMap, type SourceMapPayload } from "node:module";
import { join } from "node:path";
import { bundledPath } from "./installation.ts";

const maps = new Map<string, SourceMap>();

/** Rewrites each `BUNDLE:LINE:COLUMN` in a stack, as in `src/cli/main.ts:7:3`. */
export function withSourceLines(stack: string): string {
  const [start, ...rest] = stack.split(`${bundledPath("dist")}/`);
  const places = rest.map((part) => {
    const [place, bundle, line, column] = /^([\w.-]+\.bundle):(\d+):(\d+)/.exec(part) ?? [];
    const source = bundle && sourceOf(bundle, Number(line), Number(column));
    return source ? source + part.slice(place!.length) : `dist/${part}`;
  });
  return start + places.join("");
}

function sourceOf(bundle: string, line: number, column: number): string | undefined {
  const origin = mapOf(bundle)?.findOrigin(line, column);
  if (!origin || !("fileName" in origin)) return undefined;
  return `${join("dist", origin.fileName)}:${origin.lineNumber}:${origin.columnNumber}`;
}

function mapOf(bundle: string): SourceMap | undefined {
  try {
    if (!maps.has(bundle)) {
      const payload = JSON.parse(
        readFileSync(bundledPath("dist", `${bundle}.map`), "utf8"),
      ) as SourceMapPayload;
      maps.set(bundle, new SourceMap(payload));
    }
  } catch {
    // The crash is still reported, with its place in the bundle.
  }
  return maps.get(bundle);
}
