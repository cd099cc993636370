// Firn as a library. Everything exported here is promised for ever.
import type { Evaluator, EvaluatorOptions, Store, StoreOptions } from "./library/api.ts";

export type { NixData, NixType } from "./eval/nix-data.ts";
export type { BuiltinDefinition, Plugin, PluginHost, PluginResult, PluginValue } from "./eval/plugins/api.ts";
export type * from "./library/api.ts";
export type { ErrorCode } from "./system/error-codes.ts";
export { FirnError, type SourcePosition } from "./system/errors.ts";
export type { Activity, FirnEvent } from "./system/events.ts";

/** Opens the store at a folder or a store URI. By default it is the one that the command line would use. */
export async function openStore(uri?: string, options?: StoreOptions): Promise<Store> {
  return (await import("./library/store.ts")).openStore(uri, options);
}

/** Makes an evaluator on a store. Its thread starts at the first evaluation, and ends with `close`. */
export async function createEvaluator(options: EvaluatorOptions): Promise<Evaluator> {
  return (await import("./library/evaluator.ts")).createEvaluator(options);
}
