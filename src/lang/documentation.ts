// What `:doc` shows: the declaration of a builtin, or the `/** … */` comment before a definition.
import type { Attrs } from "./values/attrs.ts";
import { withoutFunctors } from "./auto-call.ts";
import type { Runtime } from "./runtime.ts";
import { describePlace, type Position } from "./sources.ts";
import { Lambda, Primop, type Value } from "./values/values.ts";

/** Byte strings. */
export interface Documentation {
  /** Such as "builtins.map f list". */
  readonly title: string;
  /** `file:line:column`, for what is written in Nix. */
  readonly definedAt?: string;
  /** Markdown, which may be empty. */
  readonly text: string;
}

/** The documentation of a function. */
export function documentationOf(nix: Runtime, callable: Value): Documentation | undefined {
  const value = withoutFunctors(callable);
  if (value instanceof Primop) {
    const { name, args, doc } = value.builtin;
    return { title: ["builtins." + name, ...args].join(" "), text: doc };
  }
  if (!(value instanceof Lambda)) return undefined;
  const { name, position, boundAt } = value.code.describe();
  return definition(nix, name === undefined ? "Function" : `Function '${name}'`, position, boundAt);
}

/** The documentation of an attribute, whatever its value. */
export function attributeDocumentation(nix: Runtime, attrs: Attrs, name: string): Documentation | undefined {
  const position = attrs.positionOf(name);
  return nix.sources.sourceAt(position) && definition(nix, `Attribute '${name}'`, position, position);
}

function definition(nix: Runtime, title: string, position: Position, boundAt: Position): Documentation {
  const definedAt = nix.host.display(describePlace(nix.sources.locate(position)));
  return { title, definedAt, text: commentBefore(nix, position) ?? commentBefore(nix, boundAt) ?? "" };
}

/** The lexer skips comments, so this looks back from the definition when somebody asks. */
function commentBefore(nix: Runtime, position: Position): string | undefined {
  const source = nix.sources.sourceAt(position);
  if (source === undefined) return undefined;
  const lines = source.text.slice(0, position - source.start).split("\n");
  while (lines.length > 0 && /^\s*(#(?!.*\*\/).*)?$/s.test(lines.at(-1)!)) lines.pop();
  const before = lines.join("\n").trimEnd();
  if (!before.endsWith("*/")) return undefined;
  const previousEnd = before.lastIndexOf("*/", before.length - 3);
  const body = /\/\*\*([^/*].*)\*\/$/s.exec(before.slice(previousEnd + 1))?.[1];
  return body && dedent(`   ${body}`);
}

function dedent(text: string): string {
  const lines = text.split(/\r?\n/);
  const indents = lines.filter((line) => /[^ ]/.test(line)).map((line) => line.search(/[^ ]/));
  const common = Math.min(...indents);
  return lines
    .map((line) => line.slice(common))
    .join("\n")
    .replace(/^\n+|[ \n]+$/g, "");
}
