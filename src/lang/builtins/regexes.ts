// Builtins for regular expressions.
import type { Builtin } from "../builtin.ts";
import { forcePlainString, forceString } from "../values/expect.ts";
import { Matcher } from "../regex/matcher.ts";
import { Program } from "../regex/program.ts";
import { textOf, type Lazy } from "../values/values.ts";

export function regexBuiltins(): Builtin[] {
  const programs = new Map<string, Program>();

  function compiled(regex: Lazy): Program {
    const pattern = forcePlainString(regex);
    let program = programs.get(pattern);
    if (program === undefined) programs.set(pattern, (program = new Program(pattern)));
    return program;
  }

  return [
    {
      name: "match",
      args: ["regex", "string"],
      strict: true,
      doc: "If the POSIX extended `regex` matches all of `string`, the list of its groups, with null for one that took no part. Otherwise null.",
      run: (regex, string) =>
        new Matcher(compiled(regex), textOf(forceString(string))).matchAll()?.groups ?? null,
    },
    {
      name: "split",
      args: ["regex", "string"],
      strict: true,
      doc: "The parts of `string` between the matches of the POSIX extended `regex`, with the list of each match's groups between them.",
      run(regex, string) {
        const program = compiled(regex);
        const text = textOf(forceString(string));
        const parts: Lazy[] = [];
        let offset = 0;
        for (const { start, end, groups } of new Matcher(program, text).matches()) {
          parts.push(text.slice(offset, start), groups);
          offset = end;
        }
        // As in Nix, only a string that is not split keeps its context.
        parts.push(parts.length === 0 ? string : text.slice(offset));
        return parts;
      },
    },
  ];
}
