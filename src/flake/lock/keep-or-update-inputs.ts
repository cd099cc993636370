// Works out a flake's lock graph: it keeps what the old one pins, and fetches what is new or asked for.
import { restoreBundled } from "../../fetch/firnpkgs.ts";
import { isBundled, isLocked, isRelative } from "../../fetch/input.ts";
import { mapConcurrently } from "../../system/concurrency.ts";
import { FirnError, isFailure } from "../../system/errors.ts";
import { didYouMean } from "../../system/text/suggestions.ts";
import { Overrides, type Want, wantsFromLock } from "./follows-and-overrides.ts";
import { type InputPath, printInputPath, samePath, startsWith } from "./input-path.ts";
import { below, type FlakeLoader, type LoadedFlake, type Place } from "../loader.ts";
import { allInputs, type Edge, emptyLock, isFollows, type LockedInput, type LockNode } from "./lock-file.ts";
import { type FlakeReference, referenceKey, showFlakeReference } from "../reference.ts";
import { registryKinds, sharedRegistries } from "../registry/registry.ts";

export interface LockRequest {
  /** Inputs to fetch anew. */
  readonly update?: readonly InputPath[];
  /** Inputs to take from elsewhere. */
  readonly overrideInputs?: readonly (readonly [InputPath, FlakeReference])[];
  /** Refuse registries, and any new input that is not pinned. */
  readonly pure?: boolean;
}

/** A flake whose inputs are being locked. */
interface Visit {
  readonly path: InputPath;
  /** What the lock file in force has for this flake. */
  readonly old: LockNode;
  /** The flake that owns that lock file, from which its paths start. */
  readonly lockOwner: InputPath;
  /** The wants were copied from the lock file rather than read from a flake.nix. */
  readonly isCopied: boolean;
  /** The references of the flakes on the way here that were fetched anew. */
  readonly ancestors: readonly string[];
  /** The file to blame. */
  readonly file: string;
}

/** How many inputs of one flake are fetched at once. */
export const concurrentFetches = 8;

/** The new graph for a flake whose lock file has `old`. */
export async function computeLock(
  flake: LoadedFlake,
  old: LockNode,
  request: LockRequest,
  loader: FlakeLoader,
): Promise<LockNode> {
  const root = emptyLock();
  const visit = { path: [], old, lockOwner: [], isCopied: false, ancestors: [], file: "" };
  await new Locker(flake, request, loader).lockDeclared(root, flake, visit);

  const known = allInputs(root).map(({ path }) => printInputPath(path));
  for (const path of [
    ...(request.update ?? []),
    ...(request.overrideInputs ?? []).map(([target]) => target),
  ]) {
    const name = printInputPath(path);
    if (!known.includes(name))
      loader.context.events.warn(`'${name}' does not match any input of this flake`, didYouMean(name, known));
  }
  return root;
}

class Locker {
  private readonly overrides: Overrides;
  /** By input path: how to get at the files of each flake met so far. */
  private readonly places = new Map<string, () => Promise<Place>>();

  constructor(
    root: Place,
    private readonly request: LockRequest,
    private readonly loader: FlakeLoader,
  ) {
    this.places.set("", async () => root);
    this.overrides = new Overrides(request.overrideInputs ?? []);
  }

  /** Locks the inputs that a flake.nix declares. */
  lockDeclared(node: LockNode, flake: LoadedFlake, visit: Visit): Promise<void> {
    const wants = this.overrides.declare(flake.declaration.inputs, visit.path);
    return this.lockInputs(node, wants, {
      ...visit,
      isCopied: false,
      file: this.loader.nameOf(flake, "flake.nix"),
    });
  }

  private async lockInputs(node: LockNode, wants: ReadonlyMap<string, Want>, visit: Visit): Promise<void> {
    this.overrides.warnOfIdle(wants, visit.path, this.loader.context.events);
    await mapConcurrently(wants, concurrentFetches, async ([name, want]) => {
      try {
        node.inputs.set(name, await this.lockInput(name, want, visit));
      } catch (error) {
        throw blameInput(error, [...visit.path, name], visit.file);
      }
    });
  }

  private async lockInput(name: string, declared: Want, visit: Visit): Promise<Edge> {
    const path = [...visit.path, name];
    const want = this.overrides.apply(declared, path);
    if (want.follows) return { follows: want.follows };

    const reference = want.reference ?? { input: { type: "indirect", id: name }, dir: "" };
    const parent = isRelative(reference.input) ? want.declaredBy : undefined;
    const isFromCommandLine = want.declaredBy === undefined;
    const old = visit.old.inputs.get(name);
    const isCurrent =
      old &&
      !isFollows(old) &&
      !isFromCommandLine &&
      !this.request.update?.some((target) => samePath(target, path)) &&
      referenceKey(old.original) === referenceKey(reference) &&
      samePath(old.parent, parent) &&
      old.isFlake === want.isFlake;
    if (isCurrent) return this.keep(old, { ...visit, path });

    // An override is recorded under the flake's own reference, so that it stays until the input is updated.
    const original = (isFromCommandLine && declared.reference) || reference;
    const node = {
      original,
      locked: reference,
      isFlake: want.isFlake,
      parent,
      inputs: new Map(),
      isFresh: true,
    };
    return this.lockAnew(node, isFromCommandLine, { ...visit, path });
  }

  private async keep(old: LockedInput, outer: Visit): Promise<LockedInput> {
    const { input } = old.locked;
    if (isBundled(input)) await restoreBundled(input.narHash!, old.difference, this.loader.store);
    const node: LockedInput = { ...old, inputs: new Map(), isFresh: false };
    const visit = { ...outer, old };
    const { path, lockOwner } = visit;
    const place = (): Promise<Place> => this.relativePlace(node) ?? this.loader.fetch(node.locked, true);
    this.places.set(printInputPath(path), place);

    const hasUpdateBelow = this.request.update?.some(
      (target) => target.length > path.length && startsWith(target, path),
    );
    const hasDoubtfulFollows = !outer.isCopied && this.overrides.hasDoubtfulFollows(old, path);
    if (old.isFlake && (hasUpdateBelow || hasDoubtfulFollows)) {
      node.isFresh = true;
      await this.lockDeclared(node, await this.loader.load(await place()), visit);
      return node;
    }
    await this.lockInputs(node, wantsFromLock(old, path, lockOwner), { ...visit, isCopied: true });
    return node;
  }

  /** `node.locked` starts as the reference to fetch. */
  private async lockAnew(node: LockedInput, isFromCommandLine: boolean, visit: Visit): Promise<LockedInput> {
    const reference = node.locked;
    const relative = this.relativePlace(node);
    if (this.request.pure && !relative && !isLocked(reference.input)) {
      throw new FirnError("access-forbidden", "it is not locked, and pure evaluation cannot lock it", {
        hint: "lock that flake first, or pass --impure",
      });
    }
    const fetched = relative
      ? undefined
      : await this.loader.find(reference, isFromCommandLine ? registryKinds : sharedRegistries);
    const found = fetched ?? (await relative!);
    const flake = node.isFlake ? await this.loader.load(found) : undefined;
    if (fetched) {
      node.source = (flake ?? found).source;
      node.locked = { input: node.source.locked, dir: fetched.reference.dir };
    }
    this.places.set(printInputPath(visit.path), async () => flake ?? found);
    if (!flake) return node;

    const identity = this.loader.pathOf(flake, "flake.nix");
    if (visit.ancestors.includes(identity)) {
      throw new FirnError(
        "invalid-flake",
        `the flake '${showFlakeReference(reference)}' is among its own inputs`,
        {
          hint: "break the circle with a 'follows'",
        },
      );
    }
    const ancestors = [...visit.ancestors, identity];
    await this.lockDeclared(node, flake, {
      ...visit,
      old: this.loader.readLock(flake),
      lockOwner: visit.path,
      ancestors,
    });
    return node;
  }

  private relativePlace({ locked: { input, dir }, parent = [] }: LockedInput): Promise<Place> | undefined {
    if (input.type !== "path" || !isRelative(input)) return undefined;
    const base = this.places.get(printInputPath(parent));
    if (!base)
      throw new FirnError(
        "invalid-lock-file",
        `its parent '${printInputPath(parent)}' is not an input above it`,
      );
    return base().then((place) => below(place, input.path, dir));
  }
}

/** Makes an error say which input of which file it is about. */
export function blameInput(error: unknown, path: InputPath, file: string): unknown {
  if (!isFailure(error) || error.details?.input) return error;
  const input = printInputPath(path);
  return new FirnError(error.code, `in the input '${input}' of '${file}': ${error.message}`, {
    ...error.toRecord(),
    details: { ...error.details, input, file },
  });
}
