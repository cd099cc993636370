import { resolve } from "node:path";
import { bufferToBytes, textToBytes } from "../system/text/bytes.ts";
import type { Observation } from "./cache/observations.ts";
import { observationsHold } from "./cache/validation.ts";
import type { LockedGraph } from "./locked-graph.ts";
import { type Ask, dataTerm, type NixInput, NixValue } from "./nix-value.ts";
import type { EvaluatorOptions } from "./options.ts";
import { Dispatcher } from "./dispatcher.ts";
import type { Operation, Term, Text } from "./terms.ts";

export type { EvaluatorOptions, StoreBuiltin } from "./options.ts";

/** Starts nothing: the evaluation thread is started by the first question that the cache cannot answer. */
export function createEvaluator(options: EvaluatorOptions): Evaluator {
  return new Evaluator(options);
}

/** Makes lazy values. They share one thread, and with it whatever any of them has evaluated. */
export class Evaluator {
  private readonly dispatcher: Dispatcher;
  private readonly ask: Ask = (term, question, options) => this.dispatcher.ask(term, question, options);

  constructor(readonly options: EvaluatorOptions) {
    this.dispatcher = new Dispatcher(options);
  }

  /** What `--file` takes: a file or folder, `<name>`, a tarball's URL, or `flake:REFERENCE`. */
  file(location: string): NixValue {
    return this.source({ kind: "file", location });
  }

  /**
   * Relative paths in the text start at `baseDirectory`, and the attributes of `scope` are variables.
   * Bytes are taken to come from standard input.
   */
  expression(text: string | Uint8Array, baseDirectory = ".", scope?: NixValue): NixValue {
    return this.text("expression", text, baseDirectory, scope);
  }

  /** The set that definitions such as `a = 1; inherit (b) c;` make. */
  bindings(text: string, scope: NixValue): NixValue {
    return this.text("bindings", text, ".", scope);
  }

  data(input: NixInput): NixValue {
    return this.value(dataTerm(input));
  }

  /** What `builtins.getFlake` gives: the outputs, with `outputs`, `inputs`, `outPath` and `sourceInfo`. */
  flake(graph: LockedGraph): NixValue {
    return this.source({ kind: "flake", graph });
  }

  /** The value of a term, which may come from another evaluator's handle. */
  value(term: Term): NixValue {
    return new NixValue(term, this.ask);
  }

  /** Another evaluator with a thread of its own, to work beside this one. It must be closed too. */
  fork(changes: Partial<EvaluatorOptions> = {}): Evaluator {
    return new Evaluator({ ...this.options, ...changes });
  }

  /** What the answers so far depend on, as JSON data. Undefined where the cache is off. */
  observations(): Observation[] | undefined {
    return this.dispatcher.cache?.observations();
  }

  /** Whether the same questions about the same terms would get the same answers. It starts no thread. */
  stillHold(observations: readonly Observation[]): Promise<boolean> {
    return observationsHold(observations, this.options);
  }

  /** Ends the thread. Questions that are under way fail. The store stays open. */
  close(): Promise<void> {
    return this.dispatcher.close();
  }

  private text(
    kind: Text["kind"],
    text: string | Uint8Array,
    baseDirectory: string,
    scope?: NixValue,
  ): NixValue {
    const operation: Text = {
      kind,
      baseDirectory: resolve(this.options.context.cwd, baseDirectory),
      ...(typeof text === "string"
        ? { text: textToBytes(text) }
        : { text: bufferToBytes(text), label: "«stdin»" }),
    };
    return this.value({ operation, operands: scope ? [scope.term] : [] });
  }

  private source(operation: Operation): NixValue {
    return this.value({ operation, operands: [] });
  }
}
