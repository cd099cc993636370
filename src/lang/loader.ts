// Turns sources into compiled code: by parsing them, or from a cache of files that were compiled before.
import { hashText } from "../formats/hash.ts";
import { Assembler, type Compiled } from "./compiler/assembler.ts";
import { Compiler } from "./compiler/compiler.ts";
import { Packer } from "./compiler/packing.ts";
import type { Runtime } from "./runtime.ts";
import type { Source } from "./sources.ts";
import { warnOfConflict } from "./syntax/diagnostics.ts";
import { Parser } from "./syntax/parser.ts";
import { resolve } from "./syntax/resolver.ts";
import type { Expression } from "./syntax/tree.ts";
import { Words } from "./syntax/words.ts";
import { Attrs } from "./values/attrs.ts";
import { directoryOf } from "./values/paths.ts";
import type { Lazy } from "./values/values.ts";

/** Keeps bytes for later interpreters of the same version. It may forget them, and never fails. */
export interface CompileCache {
  /** The bytes last until the next call. */
  read(key: string): Buffer | undefined;
  /** Absent if nothing is to be added. */
  readonly write?: (key: string, bytes: Buffer) => void;
}

export class Loader {
  private readonly words = new Words();
  private readonly assembler = new Assembler();
  private readonly packer: Packer;
  /** Stands for all that decides what a text compiles to, besides the text. */
  private readonly dialect: string;
  /** A copy, since the set's thunks give way to values, such as `currentSystem`, that no compiled file may hold. */
  private readonly builtins: ReadonlyMap<string, Lazy>;

  /** The runtime's globals must be complete. */
  constructor(
    private readonly nix: Runtime,
    private readonly cache?: CompileCache,
  ) {
    const builtins = nix.globals.get("builtins") as Attrs;
    this.builtins = new Map(builtins.names.map((name) => [name, builtins.get(name) as Lazy]));
    this.packer = new Packer([Attrs.empty, builtins, ...builtins.values]);
    this.dialect = hashText("sha256", JSON.stringify([nix.settings, [...nix.globals.keys()]])).hex;
  }

  parser(source: Source, directory: string): Parser {
    return new Parser(this.nix, this.words, source, directory);
  }

  /** Checks the tree's variables, and notes in it where each one lives. */
  resolved(tree: Expression, scope = Attrs.empty): Expression {
    resolve(tree, this.nix.globals, scope.names);
    return tree;
  }

  compile(tree: Expression, source: Source): Compiled {
    this.assembler.begin(source.start);
    return this.assembler.take(new Compiler(this.assembler, this.nix.globals, this.builtins).compile(tree));
  }

  compileFile(source: Source, scope: Attrs): Compiled {
    const cache = scope.size === 0 ? this.cache : undefined;
    const key = cache ? this.dialect + hashText("sha256", source.text).hex : "";
    const packed = cache?.read(key);
    if (packed) return this.packer.unpack(packed);

    const parser = this.parser(source, directoryOf(source.name));
    const tree = parser.parseExpression();
    warnOfConflict(this.nix, source);
    const compiled = this.compile(this.resolved(tree, scope), source);
    // A warning must be given each time, so such a file is always parsed.
    if (!parser.usesHome && !source.hasWarnings) cache?.write?.(key, this.packer.pack(compiled));
    return compiled;
  }
}
