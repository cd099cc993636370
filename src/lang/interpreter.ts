// The entry to the language: it reads, parses and evaluates, and owns every table that grows meanwhile.
import { Attrs } from "./values/attrs.ts";
import type { Builtin } from "./builtin.ts";
import { languageBuiltins } from "./builtins/all.ts";
import { CallStack } from "./call-stack.ts";
import type { Compiled } from "./compiler/assembler.ts";
import { EvalError } from "./errors.ts";
import { forceAttrs } from "./values/expect.ts";
import { explain } from "./explain.ts";
import type { FirnError } from "../system/errors.ts";
import type { Host } from "./host.ts";
import { Lineage } from "./lineage.ts";
import { type CompileCache, Loader } from "./loader.ts";
import { bodyScope, Env } from "./machine/env.ts";
import { InterpretedProgram } from "./machine/evaluate.ts";
import { directoryOf, resolvePath } from "./values/paths.ts";
import { chevrons } from "./printers/literals.ts";
import { defaultLanguageSettings, type LanguageSettings, type Runtime } from "./runtime.ts";
import { SourceTable, type Origin, type Source } from "./sources.ts";
import { withoutByteOrderMark } from "./syntax/encoding.ts";
import type { Expression } from "./syntax/tree.ts";
import { defer, force, type Thunk } from "./values/thunk.ts";
import { Primop, type Lazy, type Value } from "./values/values.ts";

export interface InterpreterOptions {
  readonly host: Host;
  readonly settings?: Partial<LanguageSettings>;
  /** More builtins, such as those that need a store. */
  readonly builtins?: (nix: Runtime) => readonly Builtin[];
  /** See `CallStack`. */
  readonly interrupt?: Int32Array;
  readonly compileCache?: CompileCache;
  /** Whether the calls in imported files have a lineage. */
  readonly givesLineages?: boolean;
}

export interface TextOptions {
  /** Where relative paths start. */
  readonly directory: string;
  /** What errors call the text. */
  readonly label?: string;
  /** Variables beside the builtins. */
  readonly scope?: Attrs;
  /** Whether the text is Firn's own, so that errors point elsewhere if they can. */
  readonly internal?: boolean;
  readonly lineage?: Lineage;
}

type Grammar = "parseExpression" | "parseBindings";

const maxSymlinks = 1024;

export class Interpreter implements Runtime {
  readonly host: Host;
  readonly settings: LanguageSettings;
  readonly stack: CallStack;
  readonly sources = new SourceTable();
  readonly builtins: readonly Builtin[];
  readonly globals = new Map<string, Lazy>();

  private readonly loader: Loader;
  private readonly givesLineages: boolean;
  /** By the path that was asked for, and by the file that it led to. */
  private readonly imports = new Map<string, Thunk>();
  private readonly files = new Map<string, Thunk>();
  private readonly ownDirectories = new Set<string>();
  private readonly ownTexts = new Set<Source>();

  constructor(options: InterpreterOptions) {
    this.host = options.host;
    this.givesLineages = options.givesLineages ?? false;
    this.settings = { ...defaultLanguageSettings, ...options.settings };
    this.stack = new CallStack(this.settings.maxCallDepth, options.interrupt ?? new Int32Array(1));
    const self: Builtin = {
      name: "builtins",
      global: true,
      doc: "The set of all builtins. Test for a newer one with `builtins ? name`.",
      value: () => set,
    };
    this.builtins = [self, ...languageBuiltins(this), ...(options.builtins?.(this) ?? [])];
    const values = new Map<string, Lazy>();
    for (const builtin of this.builtins) {
      const value = "run" in builtin ? new Primop(builtin) : lazyConstant(builtin.value);
      values.set(builtin.name, value);
      this.globals.set(builtin.global ? builtin.name : `__${builtin.name}`, value);
    }
    const set = Attrs.fromMap(values);
    this.globals.set("builtins", set);
    this.loader = new Loader(this, options.compileCache);
  }

  /** Like `importFile`, for a file that the user named: errors point into its folder if they can. */
  evaluateFile(path: string): Value {
    this.ownDirectories.add(directoryOf(this.sourceFile(path)));
    return this.importFile(path);
  }

  importFile(path: string, scope?: Attrs): Value {
    if (scope !== undefined) return this.runFile(this.sourceFile(path), scope);
    let thunk = this.imports.get(path);
    if (thunk === undefined) {
      const file = this.sourceFile(path);
      thunk = this.files.get(file) ?? defer(() => this.runFile(file, Attrs.empty));
      this.files.set(file, thunk);
      this.imports.set(path, thunk);
    }
    return force(thunk);
  }

  /** The tree of a text, with its variables checked. */
  parseText(text: string, options: TextOptions): Expression {
    return this.parse(this.addText(text, options), options, "parseExpression");
  }

  evaluateText(text: string, options: TextOptions): Value {
    return this.runText(text, options, "parseExpression");
  }

  /** Evaluates `a = 1; inherit b;` and the like, as the inside of a `rec` set. */
  evaluateBindings(text: string, options: TextOptions): Attrs {
    return forceAttrs(this.runText(text, options, "parseBindings"));
  }

  /** Turns whatever an evaluation threw into an error for the user. */
  explain(thrown: unknown): FirnError {
    return explain(this, thrown, (source) => this.isOwn(source));
  }

  private isOwn(source: Source): boolean {
    if (source.origin.kind === "text") return this.ownTexts.has(source);
    if (this.host.display(source.name).startsWith(`${this.settings.storeDirectory}/`)) return false;
    return [...this.ownDirectories].some((directory) => source.name.startsWith(`${directory}/`));
  }

  /** Follows symlinks, so that relative paths start beside the real file, and adds `default.nix`. */
  private sourceFile(start: string): string {
    let path = start;
    for (let links = 0; links < maxSymlinks; links++) {
      const type = this.host.fileType(path);
      if (type !== "symlink") return type === "directory" ? resolvePath(path, "default.nix") : path;
      path = resolvePath(directoryOf(path), this.host.readLink(path));
    }
    throw new EvalError("limit", `too many levels of symbolic links at '${start}'`);
  }

  private runFile(path: string, scope: Attrs): Value {
    const source = this.addSource({ kind: "file", path }, this.host.readFile(path));
    const lineage = this.givesLineages && scope.size === 0 ? Lineage.of(path) : undefined;
    return this.run(source, this.loader.compileFile(source, scope), {
      directory: directoryOf(path),
      scope,
      lineage,
    });
  }

  private addText(text: string, { directory, label, internal }: TextOptions): Source {
    const source = this.addSource({ kind: "text", label: label ?? chevrons("string") }, text);
    if (!internal) {
      this.ownTexts.add(source);
      this.ownDirectories.add(directory);
    }
    return source;
  }

  private addSource(origin: Origin, text: string): Source {
    return this.sources.add(origin, withoutByteOrderMark(text, origin));
  }

  private parse(source: Source, { directory, scope }: TextOptions, as: Grammar): Expression {
    return this.loader.resolved(this.loader.parser(source, directory)[as](), scope);
  }

  private runText(text: string, options: TextOptions, as: Grammar): Value {
    const source = this.addText(text, options);
    // In a frame of its own, so that nothing keeps the tree alive while the code runs.
    const compile = (): Compiled => this.loader.compile(this.parse(source, options, as), source);
    return this.run(source, compile(), options);
  }

  private run(
    source: Source,
    { entry, code, constants }: Compiled,
    { directory, scope, lineage }: TextOptions,
  ): Value {
    const program = new InterpretedProgram(this, source, directory, code, constants);
    return program.run(bodyScope(Env.root, scope?.values ?? [], lineage), entry);
  }
}

function lazyConstant(value: (() => Value) | boolean | null): Lazy {
  return typeof value === "function" ? defer(value) : value;
}
