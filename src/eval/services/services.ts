// What the main thread does for an evaluation, and what the cache must know of that.
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { addSource, sourceAttribute, sourcePath } from "../../fetch/source.ts";
import { retain } from "../../fetch/retain.ts";
import { pathsOf, type DerivedPath } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { FirnError } from "../../system/errors.ts";
import { digestOf, type Observation } from "../cache/observations.ts";
import type { FlakeService } from "../locked-graph.ts";
import type { EvaluatorOptions } from "../options.ts";
import type { Addition } from "../protocol.ts";
import type { Request, Requests } from "../requests.ts";
import { writeAdditions } from "./writer.ts";

type Handlers = {
  readonly [Name in keyof Requests]: (
    ...args: Parameters<Requests[Name]>
  ) => Promise<ReturnType<Requests[Name]>>;
};

/** Their replies can change, so the cache asks again. The others' hold while their store paths are valid. */
const changeable = new Set<keyof Requests>([
  ...(["fetchInput", "fetchFile", "fetchTarball", "sourceAttribute", "sourcePath"] as const),
  ...(["resolveInput", "lockFlake"] as const),
]);

export class Services {
  private observations: Observation[] = [];
  /** The paths that answers rely on, without those that are valid whenever another of them is. */
  private readonly needed = new Set<StorePath>();
  /** Holds copies of objects, if the store has no files on this machine. */
  private scratch?: string;

  constructor(private readonly options: EvaluatorOptions) {}

  async write(additions: readonly Addition[]): Promise<void> {
    await writeAdditions(additions, this.options);
    for (const { path, references } of additions) {
      for (const reference of references) this.needed.delete(reference);
      this.needed.add(path);
    }
  }

  async answer(request: Request): Promise<unknown> {
    const handler = this.handlers[request.name] as (...args: unknown[]) => Promise<unknown>;
    try {
      const reply = await handler(...request.args);
      if (changeable.has(request.name))
        this.observations.push({ kind: "reply", request, digest: digestOf(reply) });
      return reply;
    } catch (error) {
      // A search goes on after a failure, which may well not happen again.
      this.observations.push({ kind: "volatile" });
      throw error;
    }
  }

  /** What was observed since the last call. */
  takeObservations(): Observation[] {
    const observations = this.observations;
    if (this.needed.size > 0) observations.unshift({ kind: "valid", paths: [...this.needed] });
    this.observations = [];
    this.needed.clear();
    return observations;
  }

  async close(): Promise<void> {
    if (this.scratch) (await import("../../system/files/disk-trees.ts")).removeTree(this.scratch);
  }

  private get handlers(): Handlers {
    const { store, context, builtins } = this.options;
    return {
      flush: async () => {},
      references: (path) => this.references(path),
      closure: async (paths) => (await import("../../store/closure/closure.ts")).closureOf(store, paths),
      unpack: (path) => this.unpack(path),
      realise: (targets) => this.realise(targets),
      fetchInput: async (input, final) =>
        (await import("../../fetch/fetch.ts")).fetchInput(input, store, context, { final }),
      sourceAttribute: (source, name) => sourceAttribute(source, name, context),
      sourcePath: (source) => sourcePath(source, store, context),
      addSource: async (source) => this.need(await addSource(source, store, context)),
      fetchFile: async (download) =>
        (await import("../../fetch/download.ts")).fetchFile(download, store, context),
      fetchTarball: async (download) =>
        (await import("../../fetch/download.ts")).fetchTarball(download, store, context),
      fetchClosure: async (request) =>
        this.need(await (await import("./fetch-closure.ts")).fetchClosure(request, store, context)),
      resolveInput: async (input) => (await this.flakes()).resolve(input),
      lockFlake: async (target, pure) => (await this.flakes()).lock(target, { pure }),
      parseFlakeReference: async (text) => (await this.flakes()).parseReference(text),
      printFlakeReference: async (attributes) => (await this.flakes()).printReference(attributes),
      callBuiltin: async (name, argument, dependencies) =>
        this.need(await builtins!.find((builtin) => builtin.name === name)!.call(argument, dependencies)),
    };
  }

  private need(path: StorePath): StorePath {
    this.needed.add(path);
    return path;
  }

  private async references(path: StorePath): Promise<readonly StorePath[] | null> {
    const { store } = this.options;
    await store.roots?.addTemporary([path]);
    const info = await store.queryPathInfo(path);
    if (info) this.need(path);
    else
      this.observations.push({
        kind: "reply",
        request: { name: "references", args: [path] },
        digest: digestOf(null),
      });
    return info?.references ?? null;
  }

  private async unpack(path: StorePath): Promise<string | null> {
    const { store, context } = this.options;
    this.observations.push({ kind: "volatile" });
    if (!(await retain(store, path))) return null;
    this.scratch ??= mkdtempSync(join(context.directories.temporary, "firn-evaluation-"));
    const copy = join(this.scratch, path);
    await (await import("../../store/files/unpack.ts")).unpackNar(store.readNar(path), copy);
    return copy;
  }

  private async realise(targets: readonly DerivedPath[]): Promise<Record<string, StorePath>[]> {
    const { store, buildStore = store, context } = this.options;
    const { realise } = await import("../../build/realise.ts");
    const built = await realise(buildStore, targets, context, { evalStore: store });
    const paths = built.flatMap(pathsOf).map((path) => this.need(path));
    if (buildStore !== store) {
      const { copyClosure } = await import("../../store/copy.ts");
      await copyClosure(buildStore, store, paths, context, { checkSignatures: false });
    }
    return built.map((result) => (result.kind === "built" ? Object.fromEntries(result.outputs) : {}));
  }

  private flakes(): Promise<FlakeService> {
    if (this.options.flakes) return this.options.flakes();
    throw new FirnError("unsupported", "this evaluator was created without support for flake references");
  }
}
