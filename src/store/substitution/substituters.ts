// Finds paths in the configured caches, and downloads them into a store.
import type { Hash } from "../../formats/hash.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { type OutputId, printOutputId, type Realisation } from "../../formats/build-trace-entry.ts";
import { isTrusted, isTrustedRealisation } from "../../formats/signature.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { remember } from "../../system/concurrency.ts";
import type { Context } from "../../system/context.ts";
import { type ErrorRecord, FirnError, toFirnError } from "../../system/errors.ts";
import { NetworkError } from "../../system/http/index.ts";
import { declarations } from "../../system/settings/declarations.ts";
import { BinaryCacheStore } from "../cache/store.ts";
import { sortTopologically } from "../closure/closure.ts";
import { objectFrom } from "../copy.ts";
import type { IncomingObject, Store } from "../store.ts";
import { Substituter } from "./substituter.ts";

/** A path that a cache has, with a signature that is trusted. */
export interface Substitute {
  readonly source: Substituter;
  readonly info: PathInfo;
}

/** The substitute for each of some paths, or undefined where no cache has one. */
export type FoundSubstitutes = Map<StorePath, Substitute | undefined>;

export interface SubstitutionFailure {
  /** `absent`: no cache has the path, or one that it refers to. `broken`: a cache or a download failed. */
  readonly kind: "absent" | "broken";
  readonly error: FirnError;
}

/** Answers are remembered, and no cache is opened before the first question. */
export class Substituters {
  private opened?: Promise<Substituter[]>;
  /** Of a cache that was out of order from the start, if no other can answer for it. */
  private outage?: ErrorRecord;
  private readonly found = new Map<StorePath, Promise<Substitute | undefined>>();
  /** For the paths that a cache may have, why it has not given them. */
  private readonly failures = new Map<StorePath, ErrorRecord>();
  private readonly underWay = new Map<StorePath, Promise<unknown>>();

  constructor(
    private readonly store: Store,
    private readonly context: Context,
  ) {}

  /** The caches that could be opened, best first. */
  sources(): Promise<Substituter[]> {
    return (this.opened ??= this.open());
  }

  /** Whether there is any cache that may have a path, even if it is out of order. */
  async hasAny(): Promise<boolean> {
    return (await this.sources()).length > 0 || this.outage !== undefined;
  }

  /** The best substitute for a path. Any number of calls may be under way. */
  find(path: StorePath): Promise<Substitute | undefined> {
    return remember(this.found, path, () => this.search(path));
  }

  /** Looks up what the store lacks of the paths' closure. */
  findClosure(paths: Iterable<StorePath>): Promise<FoundSubstitutes> {
    return this.walk([...paths], async (some) => this.store.queryValidPaths(some));
  }

  /** For a path that was not found: refuses to have it built, without --fallback, if a cache failed to say. */
  checkFallback(path: StorePath): void {
    const cause = this.failures.get(path);
    if (cause && !this.context.settings.fallback) throw this.errorFor(path, path);
  }

  /** A trusted entry of the build trace. Its path is not fetched. */
  async findRealisation(id: OutputId, drvHash?: () => Promise<Hash>): Promise<Realisation | undefined> {
    const { found, failure } = await this.askInTurn(
      (store) => store.buildTrace?.query(id, drvHash),
      (source, entry) => this.accepts(source, printOutputId(id), (keys) => isTrustedRealisation(entry, keys)),
    );
    if (found || !failure || this.context.settings.fallback) return found?.answer;
    throw new FirnError("substitution-failed", `cannot look up '${printOutputId(id)}': ${failure.message}`, {
      hint: fallbackHint(failure),
    });
  }

  /**
   * Makes the paths valid, with their closure, and returns the failures among them. One call with many
   * paths is faster than many calls. With `repair`, the paths themselves are replaced even if valid.
   */
  async fetch(
    paths: Iterable<StorePath>,
    { repair = false } = {},
  ): Promise<Map<StorePath, SubstitutionFailure>> {
    const wanted = [...new Set(paths)];
    const damaged = new Set(repair ? wanted : []);
    const keepValid = async (some: readonly StorePath[]): Promise<Set<StorePath>> => {
      await this.store.roots?.addTemporary(some);
      return this.store.queryValidPaths(some.filter((path) => !damaged.has(path)));
    };
    for (;;) {
      const found = await this.walk(wanted, keepValid);
      const { batch, blockers } = completeClosures(found);
      const others = batch.flatMap(({ info }) => this.underWay.get(info.path) ?? []);
      if (others.length > 0) await Promise.allSettled(others);
      else if (batch.length === 0 || (await this.download(batch, repair)))
        return this.explain(wanted, blockers);
    }
  }

  async close(): Promise<void> {
    for (const source of (await this.opened?.catch(() => [])) ?? []) await source.store.close();
  }

  private async open(): Promise<Substituter[]> {
    const { substitute, substituters } = this.context.settings;
    const addresses = [...new Set(substitute ? substituters : [])];
    const all = await Promise.all(
      addresses.map((address) => Substituter.open(address, this.store, this.context)),
    );
    const sources = all.filter((result) => result instanceof Substituter);
    for (const [index, result] of all.entries()) {
      const counts = sources.length === 0 || isPublicCache(addresses[index]!);
      if (counts && result && "error" in result && result.isOutage) this.outage ??= result.error;
    }
    return sources.sort((a, b) => a.priority - b.priority);
  }

  /** Each path's references are asked for as soon as its own answer is there. */
  private async walk(
    paths: readonly StorePath[],
    validAmong: (paths: readonly StorePath[]) => Promise<Set<StorePath>>,
  ): Promise<FoundSubstitutes> {
    const found: FoundSubstitutes = new Map();
    const seen = new Set<StorePath>();
    const visit = async (some: readonly StorePath[]): Promise<void> => {
      const fresh = some.filter((path) => !seen.has(path) && seen.add(path));
      if (fresh.length === 0) return;
      const valid = await validAmong(fresh);
      const lookUp = async (path: StorePath): Promise<void> => {
        const substitute = await this.find(path);
        found.set(path, substitute);
        if (substitute) await visit(substitute.info.references);
      };
      await Promise.all(fresh.filter((path) => !valid.has(path)).map(lookUp));
    };
    await visit(paths);
    return found;
  }

  private async search(path: StorePath, after?: Substituter): Promise<Substitute | undefined> {
    const { directory } = this.store;
    const { found, failure } = await this.askInTurn(
      (store) => store.queryPathInfo(path),
      (source, info) => {
        if (this.accepts(source, directory.print(path), (keys) => isTrusted(directory, info, keys)))
          return true;
        forget(source, path);
        return false;
      },
      after,
    );
    if (failure && !this.failures.has(path)) this.failures.set(path, failure);
    return found && { source: found.source, info: found.answer };
  }

  /** The first answer that will do. As in Nix, a failure is forgotten when a later cache answers, even with a miss. */
  private async askInTurn<T>(
    question: (store: Store) => Promise<T | undefined> | undefined,
    willDo: (source: Substituter, answer: T) => boolean,
    after?: Substituter,
  ): Promise<{ found?: { source: Substituter; answer: T }; failure?: ErrorRecord }> {
    const sources = await this.sources();
    let failure = this.outage;
    for (const source of sources.slice(after ? sources.indexOf(after) + 1 : 0)) {
      const counts = source === sources.at(-1) || isPublicCache(source.address);
      const answer = await source.ask(question, (error) => counts && (failure ??= error));
      if (answer && willDo(source, answer)) return { found: { source, answer }, failure };
    }
    return { failure };
  }

  private accepts(
    source: Substituter,
    what: string,
    isSigned: (keys: readonly string[]) => boolean,
  ): boolean {
    const { settings, events } = this.context;
    if (source.trusted || !settings["require-sigs"] || isSigned(settings["trusted-public-keys"])) return true;
    events.warn(
      `ignoring '${what}' from '${source.store.uri}': it lacks a signature by a trusted key`,
      "add the cache's public key to trusted-public-keys",
    );
    return false;
  }

  /** Adds a batch, turning to the next cache where one fails. False if something had to be left out. */
  private async download(batch: readonly Substitute[], repair: boolean): Promise<boolean> {
    const current = new Map(batch.map((substitute) => [substitute.info.path, substitute]));
    let complete = true;
    const recover = async ({ info }: IncomingObject, error: unknown): Promise<IncomingObject | undefined> => {
      const next = await this.replace(current.get(info.path)!, toFirnError(error));
      // A substitute with other references needs a closure of its own.
      if (next?.info.references.join() !== info.references.join()) return void (complete = false);
      current.set(info.path, next);
      return this.incoming(next);
    };
    const objects = batch.map((substitute) => this.incoming(substitute));
    const adding = this.store.add(objects, { checkSignatures: false, repair, recover });
    for (const path of current.keys()) this.underWay.set(path, adding);
    try {
      await adding;
      return complete;
    } finally {
      for (const path of current.keys()) this.underWay.delete(path);
    }
  }

  private incoming({ source: { store }, info }: Substitute): IncomingObject {
    const path = store.directory.print(info.path);
    return objectFrom(store, info, { kind: "substitute", path, from: store.uri }, this.context);
  }

  /** Gives up a substitute whose download failed, and looks for the next. */
  private replace({ source, info: { path } }: Substitute, error: FirnError): Promise<Substitute | undefined> {
    this.context.signal.throwIfAborted();
    if (error.code === "disk-full" || error.code === "internal") throw error;
    if (error instanceof NetworkError || error.code === "unauthorized") source.abandon(error);
    if (!source.loss) {
      this.context.events.warn(`a download from '${source.store.uri}' failed: ${error.message}`, error.hint);
      forget(source, path);
    }
    // A cache that has dropped a NAR just does not have the path.
    if (error.code !== "path-not-valid") this.failures.set(path, error);
    this.found.set(path, this.search(path, source));
    return this.find(path);
  }

  private explain(
    wanted: readonly StorePath[],
    blockers: ReadonlyMap<StorePath, StorePath>,
  ): Map<StorePath, SubstitutionFailure> {
    const failures = new Map<StorePath, SubstitutionFailure>();
    for (const path of wanted) {
      const blocker = blockers.get(path);
      if (!blocker) continue;
      failures.set(path, {
        kind: this.failures.has(blocker) ? "broken" : "absent",
        error: this.errorFor(path, blocker),
      });
    }
    return failures;
  }

  private errorFor(path: StorePath, blocker: StorePath): FirnError {
    const cause = this.failures.get(blocker);
    const [top, culprit] = [this.store.directory.print(path), this.store.directory.print(blocker)];
    const subject = blocker === path ? `'${top}'` : `'${culprit}', which '${top}' refers to`;
    const message = cause ? `cannot download ${subject}: ${cause.message}` : `no cache has ${subject}`;
    const hint = cause && fallbackHint(cause);
    return new FirnError("substitution-failed", message, { hint, cause, details: { path: culprit } });
  }
}

/** What it lacks is built in minutes, and what it has in hours. So no other cache's miss makes up for its failure. */
function isPublicCache(address: string): boolean {
  return declarations.substituters.default.includes(address.replace(/\/*(\?.*)?$/, "/"));
}

function fallbackHint({ hint = "try again later" }: ErrorRecord): string {
  return `${hint}; --fallback builds from source instead`;
}

/** The substitutes whose references can all be had, in order, and for each other path the one that stands in its way. */
export function completeClosures(found: FoundSubstitutes): {
  batch: Substitute[];
  blockers: Map<StorePath, StorePath>;
} {
  const batch: Substitute[] = [];
  const blockers = new Map<StorePath, StorePath>();
  const nodes = [...found].map(([path, substitute]) => ({
    path,
    substitute,
    references: substitute?.info.references ?? [],
  }));
  for (const { path, substitute, references } of sortTopologically(nodes)) {
    const blocked = references.find((reference) => blockers.has(reference));
    if (substitute && !blocked) batch.push(substitute);
    else blockers.set(path, blocked ? blockers.get(blocked)! : path);
  }
  return { batch, blockers };
}

/** The cache may have been mended by the next run, so that must not go by the remembered answer. */
function forget({ store }: Substituter, path: StorePath): void {
  if (store instanceof BinaryCacheStore) store.forget(path);
}
