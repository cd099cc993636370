// Builtins that steer evaluation: failing, recovering, forcing and tracing.
import { Attrs } from "../values/attrs.ts";
import { Shape } from "../values/shape.ts";
import type { Builtin } from "../builtin.ts";
import { asFileName, asInterpolation, coerceToString } from "../values/coerce.ts";
import { ContextBuilder } from "../values/context.ts";
import { forceDeep } from "../values/deep.ts";
import { addNote, EvalError, toEvalError } from "../errors.ts";
import { forceString } from "../values/expect.ts";
import { printPretty } from "../printers/pretty.ts";
import type { Runtime } from "../runtime.ts";
import { force } from "../values/thunk.ts";
import { isString, textOf, type Lazy, type Value } from "../values/values.ts";

const outcome = new Shape(["success", "value"]);

export function controlBuiltins(nix: Runtime): Builtin[] {
  const messageOf = (message: Lazy): string =>
    coerceToString(nix, message, new ContextBuilder(), asInterpolation);

  function trace(shown: Lazy, result: Lazy): Value {
    const value = force(shown);
    nix.host.log("trace", isString(value) ? textOf(value) : printPretty(nix, value));
    return force(result);
  }

  return [
    {
      name: "throw",
      global: true,
      args: ["message"],
      doc: "Fails with `message`. `tryEval` catches this, and a search skips the package.",
      run(message) {
        throw new EvalError("throw", messageOf(message));
      },
    },
    {
      name: "abort",
      global: true,
      args: ["message"],
      doc: "Ends the evaluation with `message`. Nothing catches this.",
      run(message) {
        throw new EvalError("abort", `evaluation aborted: ${messageOf(message)}`);
      },
    },
    {
      name: "tryEval",
      args: ["expression"],
      strict: false,
      doc: "Evaluates `expression` as far as its type and gives `{ success, value }`. Both are false if a `throw` or an `assert` failed; other errors pass through.",
      run(expression) {
        try {
          force(expression);
          return new Attrs(outcome, [true, expression]);
        } catch (thrown) {
          if (thrown instanceof EvalError && thrown.catchable) return new Attrs(outcome, [false, false]);
          throw thrown;
        }
      },
    },
    {
      name: "addErrorContext",
      args: ["note", "value"],
      doc: "Gives `value`. If evaluating it fails, the error also shows `note`.",
      run(note, value) {
        try {
          return force(value);
        } catch (thrown) {
          const error = toEvalError(thrown);
          if (error.kind === "interrupted") throw error;
          throw addNote(error, coerceToString(nix, note, new ContextBuilder(), asFileName));
        }
      },
    },
    {
      name: "seq",
      args: ["first", "result"],
      strict: true,
      doc: "Evaluates `first` as far as its type, and then gives `result`.",
      run(first, result) {
        force(first);
        return force(result);
      },
    },
    {
      name: "deepSeq",
      args: ["first", "result"],
      doc: "Evaluates `first` with all its items and attributes, and then gives `result`.",
      run(first, result) {
        forceDeep(nix, first);
        return force(result);
      },
    },
    {
      name: "trace",
      args: ["shown", "result"],
      doc: "Prints `shown` on standard error, and gives `result`.",
      run: trace,
    },
    {
      name: "traceVerbose",
      args: ["shown", "result"],
      doc: "Like `trace` if the setting `trace-verbose` is on. Otherwise it only gives `result`.",
      run: (shown, result) => (nix.settings.traceVerbose ? trace(shown, result) : force(result)),
    },
    {
      name: "warn",
      args: ["message", "result"],
      doc: "Prints the string `message` as a warning, and gives `result`. With the setting `abort-on-warn` it fails.",
      run(message, result) {
        nix.host.log("warn", textOf(forceString(message)));
        if (nix.settings.abortOnWarn)
          throw new EvalError("abort", "stopped at a warning, since abort-on-warn is set");
        return force(result);
      },
    },
    {
      name: "break",
      global: true,
      args: ["value"],
      doc: "Gives `value`. Nix's debugger stops here; Firn has none.",
      run: force,
    },
  ];
}
