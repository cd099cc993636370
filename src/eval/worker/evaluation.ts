// One interpreter with its world, and the values that the main thread has handles for.
import { join } from "node:path";
import type { Builtin } from "../../lang/builtin.ts";
import { Interpreter } from "../../lang/interpreter.ts";
import type { CompileCache } from "../../lang/loader.ts";
import type { LanguageSettings, Runtime } from "../../lang/runtime.ts";
import { defer } from "../../lang/values/thunk.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import { derivationBuiltins } from "../builtins/derivations.ts";
import { fetchBuiltins } from "../builtins/fetchers.ts";
import { flakeBuiltins } from "../builtins/flakes.ts";
import { machineConstants, storeBuiltins } from "../builtins/store.ts";
import { openCompiledFiles } from "../cache/compiled-files.ts";
import type { Observation } from "../cache/observations.ts";
import { World } from "../host/world.ts";
import type { LoadedPlugin } from "../plugins/load.ts";
import type { Inquiry, Outcome, Setup } from "../protocol.ts";
import { answer } from "./answers.ts";
import type { MainThread } from "./main-thread.ts";
import { perform } from "./operations.ts";
import type { Machine, Subject } from "./machine.ts";

export class Evaluation implements Machine {
  readonly world: World;
  readonly nix: Interpreter;
  private readonly subjects = new Map<number, Subject>();

  constructor(setup: Setup, main: MainThread, plugins: readonly LoadedPlugin[]) {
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
    this.nix = new Interpreter({ host: world.host, settings, builtins, compileCache: compileCache(setup) });
    for (const plugin of plugins) plugin.checkNames(this.nix.builtins);
  }

  answer({ definitions, released, subject, question }: Inquiry): {
    outcome: Outcome;
    observations: Observation[];
  } {
    for (const { id, operation, operands: ids } of definitions) {
      const operands = ids.map((operand) => this.subjects.get(operand)!.value);
      this.subjects.set(id, { operation, value: defer(() => perform(this, operation, operands)) });
    }
    for (const id of released) this.subjects.delete(id);
    this.world.host.forget();

    let outcome: Outcome;
    try {
      outcome = { value: answer(this, this.subjects.get(subject)!, question) };
    } catch (thrown) {
      outcome = { error: this.nix.explain(thrown).toRecord() };
    }
    return { outcome, observations: this.world.observer.take() };
  }
}

function compileCache({ settings, directories, keepCompiled }: Setup): CompileCache | undefined {
  if (!settings["eval-cache"]) return undefined;
  return openCompiledFiles(join(directories.cache, "firn", "compiled-files"), { readOnly: !keepCompiled });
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
