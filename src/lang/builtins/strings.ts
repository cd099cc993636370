// Builtins for strings, which are bytes.
import { compareVersions, splitPackageName, splitVersion } from "../../formats/package-name.ts";
import { Attrs } from "../values/attrs.ts";
import type { Builtin } from "../builtin.ts";
import { asFileName, asInterpolation, asToString, coerceToString, type Coercion } from "../values/coerce.ts";
import { ContextBuilder } from "../values/context.ts";
import { EvalError } from "../errors.ts";
import { forceInteger, forceList, forcePlainString, forceString } from "../values/expect.ts";
import { baseNameOf, directoryOf } from "../values/paths.ts";
import type { Runtime } from "../runtime.ts";
import { force } from "../values/thunk.ts";
import { isString, Path, textOf, type Lazy, type NixString } from "../values/values.ts";

export function stringBuiltins(nix: Runtime): Builtin[] {
  /** Coerces a value and changes its text. The context stays. */
  function edit(value: Lazy, how: Coercion, change: (text: string) => string): NixString {
    const context = new ContextBuilder();
    return context.attachTo(change(coerceToString(nix, value, context, how)));
  }

  return [
    {
      name: "toString",
      global: true,
      args: ["value"],
      doc: 'The text of a string, path, number, list, or set with `__toString` or `outPath`. true is "1"; false and null are "". A path is not copied to the store.',
      run(lazy) {
        const value = force(lazy);
        return isString(value) ? value : edit(value, asToString, (text) => text);
      },
    },
    {
      name: "stringLength",
      args: ["string"],
      doc: "The number of bytes in `string`.",
      run: (string) => coerceToString(nix, string, new ContextBuilder(), asInterpolation).length,
    },
    {
      name: "substring",
      args: ["start", "length", "string"],
      doc: "At most `length` bytes of `string` from offset `start`, or all the rest if `length` is negative.",
      run(start, length, string) {
        const from = Number(forceInteger(start));
        if (from < 0)
          throw new EvalError("invalid-argument", `a substring cannot start at the negative offset ${from}`);
        const count = Number(forceInteger(length));
        return edit(string, asInterpolation, (text) =>
          text.slice(from, count < 0 ? text.length : from + count),
        );
      },
    },
    {
      name: "concatStringsSep",
      args: ["separator", "list"],
      strict: true,
      doc: "The strings in `list`, with `separator` between them.",
      run(separator, list) {
        const context = new ContextBuilder();
        const between = context.take(forceString(separator));
        const parts = forceList(list).map((item) => coerceToString(nix, item, context, asInterpolation));
        return context.attachTo(parts.join(between));
      },
    },
    {
      name: "replaceStrings",
      args: ["from", "to", "string"],
      doc: "`string` with each occurrence of an item of the list `from` replaced by the matching item of `to`. It scans once from the left, and earlier items win.",
      run: replaceStrings,
    },
    {
      name: "baseNameOf",
      global: true,
      args: ["path"],
      doc: "The last component of a path or string, as a string.",
      run(path) {
        const value = force(path);
        return value instanceof Path
          ? nix.host.pathToString(baseNameOf(value.location))
          : edit(value, asFileName, baseNameOf);
      },
    },
    {
      name: "dirOf",
      global: true,
      args: ["path"],
      doc: "All but the last component: a path for a path, and otherwise a string.",
      run(path) {
        const value = force(path);
        return value instanceof Path
          ? new Path(directoryOf(value.location))
          : edit(value, asFileName, directoryOf);
      },
    },
    {
      name: "parseDrvName",
      args: ["name"],
      doc: "Splits `name` into `{ name, version }` at the first dash that no letter follows.",
      run: (name) => Attrs.of(splitPackageName(forcePlainString(name))),
    },
    {
      name: "splitVersion",
      args: ["version"],
      doc: "The components of `version`: its runs of digits and of other characters, without dots and dashes.",
      run: (version) => splitVersion(forcePlainString(version)),
    },
    {
      name: "compareVersions",
      args: ["a", "b"],
      strict: true,
      doc: "-1 if version `a` is older than `b`, 0 if they are the same, and 1 if it is newer.",
      run: (a, b) => compareVersions(forcePlainString(a), forcePlainString(b)),
    },
  ];
}

function replaceStrings(from: Lazy, to: Lazy, string: Lazy): NixString {
  const [sought, replacements] = [forceList(from), forceList(to)];
  if (sought.length !== replacements.length) {
    const lengths = `${sought.length} and ${replacements.length}`;
    throw new EvalError(
      "invalid-argument",
      `the two lists of replaceStrings have different lengths: ${lengths}`,
    );
  }
  const patterns = sought.map((pattern) => textOf(forceString(pattern)));
  const context = new ContextBuilder();
  const text = context.take(forceString(string));
  // Where each pattern next occurs, or -1.
  const next = patterns.map((pattern) => text.indexOf(pattern));
  let result = "";
  let copied = 0;
  for (let first; (first = earliest(next)) >= 0;) {
    const at = next[first]!;
    result += text.slice(copied, at) + context.take(forceString(replacements[first] as Lazy));
    copied = at + patterns[first]!.length;
    const resume = Math.max(copied, at + 1);
    for (let i = 0; i < next.length; i++) {
      if (next[i]! >= 0 && next[i]! < resume)
        next[i] = resume > text.length ? -1 : text.indexOf(patterns[i]!, resume);
    }
  }
  return context.attachTo(result + text.slice(copied));
}

/** The index of the first of the least offsets, or -1 if there are none. */
function earliest(offsets: readonly number[]): number {
  let best = -1;
  for (let i = 0; i < offsets.length; i++)
    if (offsets[i]! >= 0 && (best < 0 || offsets[i]! < offsets[best]!)) best = i;
  return best;
}
