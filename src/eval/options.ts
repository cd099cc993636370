import type { DerivedPath } from "../formats/derived-path.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import type { Json } from "../system/text/json.ts";
import type { FlakeService } from "./locked-graph.ts";

/** Purity, import from derivation, plug-ins and the cache are settings of the context. */
export interface EvaluatorOptions {
  /** Receives derivations and sources. */
  readonly store: Store;
  /** Where import from derivation builds, if that is another store. */
  readonly buildStore?: Store;
  readonly context: Context;
  /** The entries of `-I`. */
  readonly searchPath?: readonly string[];
  /** Compute store paths, but write no derivation and copy no source. */
  readonly readOnly?: boolean;
  /** With `readOnly`: never hash a local flake, and let a stand-in be seen as its store path. */
  readonly provisionalPaths?: boolean;
  /** Write derivations and sources again even where they are valid. */
  readonly repair?: boolean;
  /** Set to false by a caller that keeps the answers itself, with the observations. */
  readonly keepAnswers?: boolean;
  /** Reuse the derivations of earlier evaluations. Files are checked for them only once, so this is for one command. */
  readonly recallDerivations?: boolean;
  /** Change V8's flags while evaluating. They hold for the whole process, so this is only for its owner. */
  readonly tuneEngine?: boolean;
  /** Loads what the flake builtins need. It is called only if one of them is used. */
  readonly flakes?: () => Promise<FlakeService>;
  readonly builtins?: readonly StoreBuiltin[];
}

/**
 * A builtin of a higher layer, which makes a store object from one argument. The object must depend on
 * nothing but the argument: pure evaluation allows the builtin, and the cache relies on it.
 */
export interface StoreBuiltin {
  readonly name: string;
  readonly parameter: string;
  readonly doc: string;
  /** Gets the argument as `builtins.toJSON` sees it, and what its strings refer to, which is not built. */
  call(argument: Json, dependencies: readonly DerivedPath[]): Promise<StorePath>;
}
