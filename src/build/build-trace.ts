// Finds and records the paths of outputs that are content-addressed, or that lie above such outputs.
import { type Derivation, knownPath } from "../formats/derivation/derivation.ts";
import { isOfKind } from "../formats/derivation/kinds.ts";
import { HashesModulo, type InputHash } from "../formats/derivation/modulo.ts";
import { DerivationPrinter } from "../formats/derivation/print.ts";
import type { Hash } from "../formats/hash.ts";
import { resolveDerivation, type ResolvedInput } from "../formats/derivation/resolve.ts";
import type { BuiltPath } from "../formats/derived-path.ts";
import {
  type OutputId,
  printOutputId,
  type Realisation,
  realisationFingerprint,
} from "../formats/build-trace-entry.ts";
import { signText } from "../formats/signature.ts";
import type { StorePath } from "../formats/store-path.ts";
import { readDerivation } from "../store/derivations.ts";
import { derivationObject } from "../store/write-derivation.ts";
import { readSigningKeys } from "../store/trust/read-secret-keys.ts";
import { requireCapability, type Store } from "../store/store.ts";
import { remember } from "../system/concurrency.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import type { BuildTask, Outputs } from "./task.ts";

export interface StoredDerivation {
  readonly drvPath: StorePath;
  readonly derivation: Derivation;
}

/** Where an output is, or would be. A floating one has the entry of the build trace that says so. */
export interface Location {
  readonly path: StorePath;
  readonly realisation?: Realisation;
}

/** Where derivations and the build trace are read from, if not just from the store. */
export interface TraceSources {
  read(drvPath: StorePath): Promise<Derivation>;
  lookUp(
    id: OutputId,
    drvHash: () => Promise<Hash>,
    derivation: Derivation,
  ): Promise<Realisation | undefined>;
}

/** Works out output paths from the build trace alone. It builds nothing, and needs no input to be valid. */
export class OutputLocator {
  private readonly sources: TraceSources;
  private readonly inputHashes = new Map<StorePath, Promise<InputHash>>();
  private readonly resolutions = new Map<StorePath, Promise<StoredDerivation | undefined>>();

  constructor(
    private readonly store: Store,
    sources: Partial<TraceSources> = {},
  ) {
    this.sources = {
      read: (drvPath) => readDerivation(store, drvPath),
      lookUp: async (id, drvHash) => store.buildTrace?.query(id, drvHash),
      ...sources,
    };
  }

  /** Undefined if only a build can tell. */
  async locate({ drvPath, output }: OutputId): Promise<Location | undefined> {
    const derivation = await this.sources.read(drvPath);
    const declared = derivation.outputs.get(output);
    if (!declared) throw noSuchOutput(this.store, { drvPath, output }, [...derivation.outputs.keys()]);
    if ("path" in declared) return { path: declared.path };
    if (declared.kind === "impure") return undefined;
    const resolved = await this.resolve(drvPath);
    const path = resolved && knownPath(resolved.derivation.outputs.get(output)!);
    if (path) return { path };
    // Nix up to 2.34 also has entries for unresolved derivations, and gives a cache only those.
    const realisation =
      (resolved && (await this.lookUp(resolved, output))) ??
      (resolved?.drvPath === drvPath ? undefined : await this.lookUp({ drvPath, derivation }, output));
    return realisation && { path: realisation.path, realisation };
  }

  /** The derivation under whose path this one is built and traced, which need not be stored. */
  resolve(drvPath: StorePath): Promise<StoredDerivation | undefined> {
    return remember(this.resolutions, drvPath, async () => {
      const { directory } = this.store;
      const original = await this.sources.read(drvPath);
      if (!needsResolving(original)) return { drvPath, derivation: original };
      const locate = async (id: OutputId): Promise<Partial<ResolvedInput>> => ({
        ...id,
        ...(await this.locate(id)),
      });
      const inputs = await Promise.all(inputOutputsOf(original).map(locate));
      if (!inputs.every((input): input is ResolvedInput => input.path !== undefined)) return undefined;
      const derivation = resolveDerivation(original, inputs, directory);
      return { drvPath: derivationObject(directory, derivation).info.path, derivation };
    });
  }

  private lookUp(
    { drvPath, derivation }: StoredDerivation,
    output: string,
  ): Promise<Realisation | undefined> {
    const drvHash = async (): Promise<Hash> => (await this.hashesOf(derivation)).ofOutputs()!;
    return this.sources.lookUp({ drvPath, output }, drvHash, derivation);
  }

  private async hashesOf(derivation: Derivation): Promise<HashesModulo> {
    const inputs = new Map<StorePath, InputHash>();
    for (const input of isOfKind(derivation, "fixed") ? [] : derivation.inputDerivations.keys()) {
      const hash = async (): Promise<InputHash> =>
        (await this.hashesOf(await this.sources.read(input))).asTracedInput();
      inputs.set(input, await remember(this.inputHashes, input, hash));
    }
    return new HashesModulo(new DerivationPrinter(derivation, this.store.directory), (input) =>
      inputs.get(input)!,
    );
  }
}

/** The entries of the build trace by which another store can find these outputs: theirs, and their inputs'. */
export async function realisationsOf(
  store: Store,
  ids: readonly OutputId[],
  derivations = store,
): Promise<Realisation[]> {
  const used = new Map<string, Realisation>();
  const locator = new OutputLocator(store, {
    read: (drvPath) => readDerivation(derivations, drvPath),
    async lookUp(id, drvHash) {
      const realisation = await store.buildTrace?.query(id, drvHash);
      if (realisation) used.set(printOutputId(id), realisation);
      return realisation;
    },
  });
  for (const id of ids) await locator.locate(id);
  return [...used.values()];
}

/** The outputs that were asked for. */
export function outputIdsOf(built: BuiltPath): OutputId[] {
  return built.kind === "opaque"
    ? []
    : [...built.outputs.keys()].map((output) => ({ drvPath: built.drvPath, output }));
}

/** Whether its own output paths depend on those of its inputs. */
export function needsResolving(derivation: Derivation): boolean {
  if (isOfKind(derivation, "deferred")) return true;
  return derivation.inputDerivations.size > 0 && isOfKind(derivation, "floating", "impure");
}

/** The outputs of other derivations that it needs. */
export function inputOutputsOf({ inputDerivations }: Derivation): OutputId[] {
  return [...inputDerivations].flatMap(([drvPath, outputs]) =>
    [...outputs].map((output) => ({ drvPath, output })),
  );
}

/** Signs and registers the paths that a build's floating outputs turned out to have. */
export async function recordOutputs(
  store: Store,
  task: BuildTask,
  outputs: Outputs,
  context: Context,
): Promise<void> {
  if (!isOfKind(task.derivation, "floating")) return;
  const keys = readSigningKeys(context);
  for (const [output, path] of outputs) {
    const unsigned = { drvPath: task.drvPath, output, path, signatures: [] };
    const signatures = keys.map((key) => signText(realisationFingerprint(unsigned), key));
    await requireCapability(store, "buildTrace").register({ ...unsigned, signatures });
  }
}

function noSuchOutput(
  { directory }: Store,
  { drvPath, output }: OutputId,
  outputs: readonly string[],
): FirnError {
  return new FirnError(
    "invalid-installable",
    `the derivation '${directory.print(drvPath)}' has no output '${output}'`,
    {
      hint: `its outputs are ${outputs.join(", ")}`,
    },
  );
}
