// What the planner and the scheduler both need to know of derivations. Each fact is found once.
import type { Derivation } from "../formats/derivation/derivation.ts";
import { builtinNameOf, isOfKind } from "../formats/derivation/kinds.ts";
import { type DerivationOptions, derivationOptions } from "../formats/derivation/options.ts";
import type { OutputSelection } from "../formats/derived-path.ts";
import type { Hash } from "../formats/hash.ts";
import { type OutputId, printOutputId, type Realisation } from "../formats/build-trace-entry.ts";
import type { StorePath } from "../formats/store-path.ts";
import { readDerivation } from "../store/derivations.ts";
import { writeDerivation } from "../store/write-derivation.ts";
import type { Store } from "../store/store.ts";
import { Substituters } from "../store/substitution/substituters.ts";
import { remember } from "../system/concurrency.ts";
import type { Context } from "../system/context.ts";
import { requireFeature } from "../system/settings/features.ts";
import { inputOutputsOf, OutputLocator, type StoredDerivation } from "./build-trace.ts";

export interface Node extends StoredDerivation {
  readonly options: DerivationOptions;
}

export class DerivationGraph {
  readonly substituters: Substituters;
  private readonly nodes = new Map<StorePath, Promise<Node>>();
  private readonly cachedRealisations = new Map<string, Promise<Realisation | undefined>>();
  private readonly resolved = new Set<StorePath>();
  private readonly locator: OutputLocator;

  /** `derivations` is the store with the .drv files and their sources. */
  constructor(
    readonly store: Store,
    readonly derivations: Store,
    private readonly context: Context,
  ) {
    this.substituters = new Substituters(store, context);
    this.locator = new OutputLocator(store, {
      read: (drvPath) => this.read(drvPath),
      lookUp: (...question) => this.lookUp(...question),
    });
  }

  load(drvPath: StorePath): Promise<Node> {
    return remember(this.nodes, drvPath, async () => {
      const derivation = await this.read(drvPath);
      if (isOfKind(derivation, "floating")) requireFeature(this.context.settings, "ca-derivations");
      if (isOfKind(derivation, "impure")) requireFeature(this.context.settings, "impure-derivations");
      return { drvPath, derivation, options: derivationOptions(derivation) };
    });
  }

  /** Stores a resolved derivation beside the outputs that it refers to. */
  async add(derivation: Derivation): Promise<Node> {
    const drvPath = await writeDerivation(this.store, derivation);
    this.resolved.add(drvPath);
    return this.load(drvPath);
  }

  async select(drvPath: StorePath, selection: OutputSelection): Promise<OutputId[]> {
    const names = selection === "all" ? [...(await this.load(drvPath)).derivation.outputs.keys()] : selection;
    return names.map((output) => ({ drvPath, output }));
  }

  /** An output's path, if its derivation, the store's build trace or that of a cache tells it. */
  async locate(id: OutputId): Promise<StorePath | undefined> {
    return (await this.locator.locate(id))?.path;
  }

  async isValid(path: StorePath, store = this.store): Promise<boolean> {
    return (await store.queryValidPaths([path])).size > 0;
  }

  /** Whether to ask the caches for a derivation's outputs. */
  async maySubstitute({ derivation, options }: Node): Promise<boolean> {
    if (!this.allowsSubstitutes(options)) return false;
    // Linking what is at hand is quicker than a query, and tells no cache what the user installs.
    if (builtinNameOf(derivation) === "buildenv" && (await this.hasInputsAtHand(derivation))) return false;
    return this.substituters.hasAny();
  }

  /** Keeps the entries that caches gave, so that the next run finds the same paths without asking. */
  async saveRealisations(): Promise<void> {
    const { buildTrace } = this.store;
    for (const pending of this.cachedRealisations.values()) {
      const realisation = await pending;
      if (realisation && !(await buildTrace?.query(realisation))) await buildTrace?.register(realisation);
    }
  }

  close(): Promise<void> {
    return this.substituters.close();
  }

  private read(drvPath: StorePath): Promise<Derivation> {
    return readDerivation(this.resolved.has(drvPath) ? this.store : this.derivations, drvPath);
  }

  private allowsSubstitutes(options: DerivationOptions): boolean {
    return options.allowSubstitutes || this.context.settings["always-allow-substitutes"];
  }

  private async lookUp(
    id: OutputId,
    drvHash: () => Promise<Hash>,
    derivation: Derivation,
  ): Promise<Realisation | undefined> {
    const own = await this.store.buildTrace?.query(id, drvHash);
    if (own || !this.allowsSubstitutes(derivationOptions(derivation))) return own;
    return remember(this.cachedRealisations, printOutputId(id), () =>
      this.substituters.findRealisation(id, drvHash),
    );
  }

  private async hasInputsAtHand(derivation: Derivation): Promise<boolean> {
    for (const input of inputOutputsOf(derivation)) {
      const path = await this.locate(input);
      if (!path || !(await this.isValid(path))) return false;
    }
    // The sources are references of the .drv file, so they are at hand with it.
    return true;
  }
}
