// What the evaluation thread can ask of the main thread.
import type { DerivedPath } from "../formats/derived-path.ts";
import type { Hash } from "../formats/hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Input, InputAttributes } from "../fetch/input.ts";
import type { LazyAttribute, Source } from "../fetch/source.ts";
import type { Json } from "../system/text/json.ts";
import type { FlakeTarget, LockedGraph } from "./locked-graph.ts";

export interface Download {
  readonly url: string;
  readonly name: string;
  readonly sha256?: Hash;
}

export interface ClosureRequest {
  readonly fromStore: string;
  readonly fromPath: StorePath;
  /** Null asks for the path to be reported. */
  readonly toPath?: StorePath | null;
  readonly inputAddressed: boolean;
}

/** Everything that the thread has sent before is written first. */
export interface Requests {
  flush(): void;
  /** Null if the path is not valid. */
  references(path: StorePath): readonly StorePath[] | null;
  closure(paths: readonly StorePath[]): readonly StorePath[];
  /** A copy on this machine of an object whose store has no files here. Null if the path is not valid. */
  unpack(path: StorePath): string | null;
  /** Builds or substitutes, and gives each target's paths by output name. */
  realise(targets: readonly DerivedPath[]): Readonly<Record<string, StorePath>>[];
  fetchInput(input: Input, final: boolean): Source;
  sourceAttribute(source: Source, name: LazyAttribute): string | number;
  sourcePath(source: Source): StorePath;
  addSource(source: Source): StorePath;
  fetchFile(download: Download): StorePath;
  fetchTarball(download: Download): StorePath;
  fetchClosure(request: ClosureRequest): StorePath;
  resolveInput(input: Input): Input;
  lockFlake(target: FlakeTarget, pure: boolean): LockedGraph;
  parseFlakeReference(text: string): InputAttributes;
  printFlakeReference(attributes: InputAttributes): string;
  callBuiltin(name: string, argument: Json, dependencies: readonly DerivedPath[]): StorePath;
}

export type Request = {
  [Name in keyof Requests]: { readonly name: Name; readonly args: Parameters<Requests[Name]> };
}[keyof Requests];
