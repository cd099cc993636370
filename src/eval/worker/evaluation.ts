// One interpreter with its world, and the values that it has given to terms.
import type { Builtin } from "../../lang/builtin.ts";
import { Interpreter, type InterpreterOptions } from "../../lang/interpreter.ts";
import { Lineage } from "../../lang/lineage.ts";
import type { LanguageSettings, Runtime } from "../../lang/runtime.ts";
import { defer } from "../../lang/values/thunk.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import { derivationBuiltins } from "../builtins/derivations.ts";
import { fetchBuiltins } from "../builtins/fetchers.ts";
import { flakeBuiltins } from "../builtins/flakes.ts";
import { machineConstants, storeBuiltins } from "../builtins/store.ts";
import { digestOfTerm } from "../cache/term-digest.ts";
import { World } from "../host/world.ts";
import type { LoadedPlugin } from "../plugins/load.ts";
import type { Answer, Outcome, Setup } from "../protocol.ts";
import type { Question } from "../questions.ts";
import type { Term } from "../terms.ts";
import { answer } from "./answers.ts";
import type { MainThread } from "./main-thread.ts";
import { perform } from "./operations.ts";
import type { Machine, Subject } from "./machine.ts";

export class Evaluation implements Machine {
  readonly world: World;
  readonly nix: Interpreter;
  private readonly subjects = new WeakMap<Term, Subject>();

  constructor(
    setup: Setup,
    main: MainThread,
    plugins: readonly LoadedPlugin[],
    private readonly options: Pick<InterpreterOptions, "compileCache" | "givesLineages">,
  ) {
    const world = (this.world = new World(setup, main));
    const builtins = (nix: Runtime): Builtin[] => [
      ...derivationBuiltins(nix, world),
      ...storeBuiltins(nix, world),
      ...machineConstants(world),
      ...fetchBuiltins(nix, world),
      ...flakeBuiltins(nix, world),
      ...plugins.flatMap((plugin) => plugin.builtins(nix)),
    ];
    const settings = languageSettings(setup);
    this.nix = new Interpreter({ host: world.host, settings, builtins, ...options });
    for (const plugin of plugins) plugin.checkNames(this.nix.builtins);
  }

  answer(term: Term, question: Question): Answer {
    this.world.host.forget();
    let outcome: Outcome;
    try {
      outcome = { value: answer(this, this.subjectOf(term), question) };
    } catch (thrown) {
      outcome = { error: this.nix.explain(thrown).toRecord() };
    }
    return { outcome, observations: this.world.observer.take(), derivations: this.world.recall.take() };
  }

  private subjectOf(term: Term): Subject {
    let subject = this.subjects.get(term);
    if (subject === undefined) {
      const { operation } = term;
      const operands = term.operands.map((operand) => this.subjectOf(operand));
      const lineage = this.options.givesLineages ? Lineage.of(digestOfTerm(term)) : undefined;
      subject = { operation, lineage, value: defer(() => perform(this, operation, operands, lineage)) };
      this.subjects.set(term, subject);
    }
    return subject;
  }
}

function languageSettings({ settings, storeDirectory }: Setup): LanguageSettings {
  return {
    storeDirectory: textToBytes(storeDirectory),
    maxCallDepth: settings["max-call-depth"],
    experimentalFeatures: settings["experimental-features"],
    traceVerbose: settings["trace-verbose"],
    abortOnWarn: settings["abort-on-warn"],
    lintUrlLiterals: settings["lint-url-literals"],
    lintShortPathLiterals: settings["lint-short-path-literals"],
    lintAbsolutePathLiterals: settings["lint-absolute-path-literals"],
  };
}
