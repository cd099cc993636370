// The entry to the language: it reads, parses and evaluates, and owns every table that grows meanwhile.
import { Attrs } from "./values/attrs.ts";
import type { Builtin } from "./builtin.ts";
import { languageBuiltins } from "./builtins/all.ts";
import { CallStack } from "./call-stack.ts";
import { Assembler } from "./compiler/assembler.ts";
import { Compiler } from "./compiler/compiler.ts";
import { EvalError } from "./errors.ts";
import { forceAttrs } from "./values/expect.ts";
import { explain } from "./explain.ts";
import type { FirnError } from "../system/errors.ts";
import type { Host } from "./host.ts";
import { Env } from "./machine/env.ts";
import { InterpretedProgram } from "./machine/evaluate.ts";
import { directoryOf, resolvePath } from "./values/paths.ts";
import { chevrons } from "./printers/literals.ts";
import { defaultLanguageSettings, type LanguageSettings, type Runtime } from "./runtime.ts";
import { SourceTable, type Origin, type Source } from "./sources.ts";
import { withoutByteOrderMark } from "./syntax/encoding.ts";
import { Parser } from "./syntax/parser.ts";
import { resolve } from "./syntax/resolver.ts";
import type { Expression } from "./syntax/tree.ts";
import { Words } from "./syntax/words.ts";
import { defer, force, type Thunk } from "./values/thunk.ts";
import { Primop, type Lazy, type Value } from "./values/values.ts";
import { warnOfConflict } from "./syntax/diagnostics.ts";

export interface InterpreterOptions {
  readonly host: Host;
  readonly settings?: Partial<LanguageSettings>;
  /** More builtins, such as those that need a store. */
  readonly builtins?: (nix: Runtime) => readonly Builtin[];
  /** See `CallStack`. */
  readonly interrupt?: Int32Array;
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
}

const maxSymlinks = 1024;

export class Interpreter implements Runtime {
  readonly host: Host;
  readonly settings: LanguageSettings;
  readonly stack: CallStack;
  readonly sources = new SourceTable();
  readonly builtins: readonly Builtin[];
  readonly globals = new Map<string, Lazy>();

  private readonly words = new Words();
  private readonly assembler = new Assembler();
  private readonly compiler = new Compiler(this.assembler, this.globals);
  /** By the path that was asked for, and by the file that it led to. */
  private readonly imports = new Map<string, Thunk>();
  private readonly files = new Map<string, Thunk>();
  private readonly ownDirectories = new Set<string>();
  private readonly ownTexts = new Set<Source>();

  constructor(options: InterpreterOptions) {
    this.host = options.host;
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
  }

  /** Like `importFile`, for a file that the user named: errors point into its folder if they can. */
  evaluateFile(path: string): Value {
    this.ownDirectories.add(directoryOf(this.sourceFile(path)));
    return this.importFile(path);
  }

  importFile(path: string, scope?: Attrs): Value {
    if (scope !== undefined) return this.loadFile(this.sourceFile(path), scope)();
    let thunk = this.imports.get(path);
    if (thunk === undefined) {
      const file = this.sourceFile(path);
      thunk = this.files.get(file) ?? defer(() => this.loadFile(file, Attrs.empty)());
      this.files.set(file, thunk);
      this.imports.set(path, thunk);
    }
    return force(thunk);
  }

  /** The tree of a text, with its variables checked. */
  parseText(text: string, options: TextOptions): Expression {
    return this.resolved(this.parserOfText(text, options).parseExpression(), options.scope);
  }

  evaluateText(text: string, options: TextOptions): Value {
    return this.compile(this.parseText(text, options), options.scope)();
  }

  /** Evaluates `a = 1; inherit b;` and the like, as the inside of a `rec` set. */
  evaluateBindings(text: string, options: TextOptions): Attrs {
    const tree = this.resolved(this.parserOfText(text, options).parseBindings(), options.scope);
    return forceAttrs(this.compile(tree, options.scope)());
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

  private loadFile(path: string, scope: Attrs): () => Value {
    const source = this.addSource({ kind: "file", path }, this.host.readFile(path));
    const tree = new Parser(this, this.words, source, directoryOf(path)).parseExpression();
    warnOfConflict(this, source);
    return this.compile(this.resolved(tree, scope), scope);
  }

  private parserOfText(text: string, { directory, label, internal }: TextOptions): Parser {
    const source = this.addSource({ kind: "text", label: label ?? chevrons("string") }, text);
    if (!internal) {
      this.ownTexts.add(source);
      this.ownDirectories.add(directory);
    }
    return new Parser(this, this.words, source, directory);
  }

  private addSource(origin: Origin, text: string): Source {
    return this.sources.add(origin, withoutByteOrderMark(text, origin));
  }

  private resolved(tree: Expression, scope = Attrs.empty): Expression {
    resolve(tree, this.globals, scope.names);
    return tree;
  }

  /** Running is a step of its own, so that no frame keeps the tree alive meanwhile. */
  private compile(tree: Expression, scope = Attrs.empty): () => Value {
    const entry = this.compiler.compile(tree);
    const { code, constants } = this.assembler.take();
    return () => new InterpretedProgram(this, code, constants).run(new Env(Env.root, scope.values), entry);
  }
}

function lazyConstant(value: (() => Value) | boolean | null): Lazy {
  return typeof value === "function" ? defer(value) : value;
}
