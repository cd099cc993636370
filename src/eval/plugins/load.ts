// Loads the modules of the `plugin-files` setting, in the evaluation thread.
import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Builtin } from "../../lang/builtin.ts";
import { type Context, withContext } from "../../lang/values/context.ts";
import { EvalError, toEvalError } from "../../lang/errors.ts";
import type { Runtime } from "../../lang/runtime.ts";
import { defer, force } from "../../lang/values/thunk.ts";
import { Float, type Lazy, Primop, type Value } from "../../lang/values/values.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import type { Events } from "../../system/events.ts";
import { importModule } from "../../system/installation.ts";
import type { Setup } from "../protocol.ts";
import type { BuiltinDefinition, PluginHost, PluginResult } from "./api.ts";
import { Argument, fromResult } from "./values.ts";

const nativeLibrary = /\.(so|dylib)(\.\d+)*$/;
const script = /\.[cm]?js$/;
/** The most that a builtin of the language takes in one call. */
const mostArguments = 3;

/** A folder stands for the modules in it. */
export async function loadPlugins({ settings, cwd }: Setup, events: Events): Promise<LoadedPlugin[]> {
  const plugins: LoadedPlugin[] = [];
  for (const file of new Set(settings["plugin-files"].flatMap((entry) => filesOf(resolve(cwd, entry))))) {
    if (nativeLibrary.test(file)) {
      events.warn(`the native plug-in '${file}' is for Nix, and is passed over`);
    } else {
      const plugin = new LoadedPlugin(file);
      await plugin.load();
      plugins.push(plugin);
    }
  }
  return plugins;
}

function filesOf(path: string): string[] {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats && !nativeLibrary.test(path)) {
    throw new FirnError("plugin-error", `the plug-in '${path}' does not exist`, {
      hint: "check the setting 'plugin-files'",
    });
  }
  if (!stats?.isDirectory()) return [path];
  const names = readdirSync(path).filter((name) => script.test(name) || nativeLibrary.test(name));
  return names.sort().map((name) => join(path, name));
}

export class LoadedPlugin {
  private readonly definitions: BuiltinDefinition[] = [];
  private nix?: Runtime;

  constructor(private readonly file: string) {}

  async load(): Promise<void> {
    try {
      const { default: install } = (await importModule(pathToFileURL(this.file).href)) as {
        default?: unknown;
      };
      if (typeof install !== "function") throw new TypeError("its default export is not a function");
      await install(this.host());
    } catch (error) {
      throw this.fault(`could not be loaded: ${reasonOf(error)}`);
    }
  }

  builtins(nix: Runtime): Builtin[] {
    this.nix = nix;
    return this.definitions.map((definition) => this.declare(definition, []));
  }

  /** Throws if one of its builtins has the name of another in `all`. */
  checkNames(all: readonly Builtin[]): void {
    for (const { name } of this.definitions) {
      if (all.filter((builtin) => builtin.name === name).length > 1)
        throw this.fault(`redefines the builtin '${name}'`);
    }
  }

  private host(): PluginHost {
    return {
      addBuiltin: (definition) => {
        if (this.nix) throw new TypeError("a builtin can be added only while the plug-in is loaded");
        this.definitions.push(checked(definition));
      },
      string: (text, context) =>
        this.wrap(withContext(fromResult(text) as string, [...new Set(context)] as unknown as Context)),
      float: (value) => this.wrap(new Float(value)),
      lazy: (compute) => this.wrap(defer(() => this.run("a lazy value", compute))),
    };
  }

  /** One with many arguments is a chain of builtins, each of which takes a few. */
  private declare(definition: BuiltinDefinition, given: readonly Lazy[]): Builtin {
    const { name } = definition;
    const doc = textToBytes(definition.doc ?? "");
    const invoke = (values: readonly Lazy[]): Value =>
      this.run(`builtins.${name}`, () => definition.call(...values.map((value) => this.wrap(value))));
    const args = definition.args.slice(given.length, given.length + mostArguments).map(textToBytes);
    if (args.length === 0) return { name, doc, value: () => invoke([]) };
    const run = (a: Lazy, b: Lazy, c: Lazy): Value => {
      const all = [...given, ...[a, b, c].slice(0, args.length)];
      const rest = all.length < definition.args.length && this.declare(definition, all);
      return rest && "run" in rest ? new Primop(rest) : invoke(all);
    };
    return { name, doc, args, run };
  }

  /** A failure of the Nix code that the plug-in forced stays what it is. */
  private run(what: string, compute: () => PluginResult): Value {
    try {
      return force(fromResult(compute()));
    } catch (error) {
      if (error instanceof EvalError || toEvalError(error).kind !== "external") throw error;
      throw this.fault(`failed in ${what}: ${reasonOf(error)}`);
    }
  }

  private wrap(lazy: Lazy): Argument {
    return new Argument(() => this.nix!, lazy);
  }

  private fault(text: string): FirnError {
    return new FirnError("plugin-error", `the plug-in '${this.file}' ${text}`, {
      details: { file: this.file },
    });
  }
}

function checked(definition: BuiltinDefinition): BuiltinDefinition {
  const { name, args, doc = "", call } = Object(definition) as Partial<BuiltinDefinition>;
  if (typeof name !== "string" || !/^[A-Za-z_][\w'-]*$/.test(name)) {
    throw new TypeError(`a builtin's name must be an identifier, but is ${JSON.stringify(name)}`);
  }
  const hasNames = Array.isArray(args) && args.every((argument) => typeof argument === "string");
  if (hasNames && typeof call === "function" && typeof doc === "string") return definition;
  throw new TypeError(
    `the builtin '${name}' needs a list of names in 'args', a function in 'call', and text in 'doc'`,
  );
}

function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
