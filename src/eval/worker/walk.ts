// Finds the derivations in a value, the way each of Nix's commands does.
import { Attrs } from "../../lang/values/attrs.ts";
import { autoCall } from "../../lang/auto-call.ts";
import { addNote, EvalError, toEvalError } from "../../lang/errors.ts";
import { forceAttrs, forceBoolean, isDerivation } from "../../lang/values/expect.ts";
import { disposableCopy, force } from "../../lang/values/thunk.ts";
import { describeType, isList, type Lazy, type List } from "../../lang/values/values.ts";
import { printAttributePath } from "../attribute-path.ts";
import type { Walk, WalkRequest } from "../questions.ts";
import { boundsOf } from "../shards.ts";
import { show } from "./data.ts";
import { hasOutgrown } from "./growth.ts";
import type { Machine } from "./machine.ts";
import { isFaultOfFirn, summarise } from "./summary.ts";

/** The classic commands pass over names that `-A` could not spell. */
const classicName = /^[A-Za-z_][\w+-]*$/;
const progressInterval = 100;

export function walk(machine: Machine, root: Lazy, args: Attrs, request: WalkRequest): Walk<never> {
  const walker = new Walker(machine, args, request);
  walker.start(root);
  const { found, failures, reached, rest } = walker;
  return { found, failures, ...(request.known && { known: reached }), ...(rest && { rest }) };
}

class Walker {
  readonly found: Walk<never>["found"][number][] = [];
  failures = 0;
  /** The known paths that the walk came to. */
  readonly reached: string[] = [];
  /** Set when the walk stops. Each enclosing level then puts its own place in front. */
  rest?: number[];
  /** Where to start in each of the next sets that are entered. */
  private readonly from: number[];
  private readonly known: ReadonlySet<string>;
  private readonly isSearch: boolean;
  private readonly listed = new Set<Attrs>();
  /** The sets that are being walked. One that contains itself is not entered again. */
  private readonly enclosing = new Set<Attrs>();

  constructor(
    private readonly machine: Machine,
    private readonly args: Attrs,
    private readonly request: WalkRequest,
  ) {
    this.from = [...(request.from ?? [])];
    this.known = new Set(request.known);
    this.isSearch = request.style === "search";
  }

  start(root: Lazy): void {
    if (this.request.style === "nix-env") this.skipping(() => this.enter(root, []));
    else this.enter(root, []);
  }

  private enter(lazy: Lazy, path: readonly string[]): void {
    const value = autoCall(force(lazy), this.args);
    this.machine.nix.stack.nested(() => {
      if (isList(value)) return this.enterList(value, path);
      if (!(value instanceof Attrs)) {
        throw new EvalError(
          "type",
          `expected a derivation, or a set or a list of them, but found ${describeType(value)}`,
        );
      }
      if (!isDerivation(value)) return this.enterSet(value, path);
      if (path.length > 0 || (this.request.shard?.index ?? 0) === 0) this.list(value, path);
    });
  }

  private enterList(list: List, path: readonly string[]): void {
    const [start, end] = this.share(list.length, path);
    for (let index = start; index < end; index++)
      this.skipping(() => this.enter(list[index] as Lazy, [...path, String(index)]));
  }

  private enterSet(attrs: Attrs, path: readonly string[]): void {
    if (this.enclosing.has(attrs)) return;
    this.enclosing.add(attrs);
    const { memoryLimit } = this.request;
    const total = attrs.names.length;
    const [start, end] = this.share(total, path);
    try {
      for (let index = this.from.shift() ?? start; index < end; index++) {
        if (path.length === 0 && index % progressInterval === 0)
          this.machine.world.main.send({ type: "progress", done: index, total });
        this.enterAttribute(attrs, index, path);
        if (this.rest) return void this.rest.unshift(index);
        if (memoryLimit !== undefined && hasOutgrown(memoryLimit)) return void (this.rest = [index + 1]);
      }
    } finally {
      this.enclosing.delete(attrs);
    }
  }

  private enterAttribute(attrs: Attrs, index: number, outer: readonly string[]): void {
    const [name, value] = [attrs.names[index]!, attrs.values[index] as Lazy];
    if (!this.isSearch && !classicName.test(name)) return;
    const path = [...outer, show(name)];
    if (this.known.size > 0 && this.known.has(printAttributePath(path)))
      return void this.reached.push(printAttributePath(path));
    const isChannel = !this.isSearch && attrs.has("_combineChannels");
    try {
      this.skipping(() => (isChannel ? this.enter(value, path) : this.visit(value, path)));
    } catch (thrown) {
      throw addNote(thrown, `while evaluating the attribute '${name}'`, attrs.positionOf(name));
    }
  }

  private visit(lazy: Lazy, path: readonly string[]): void {
    // Few packages are needed again. Not keeping them saves a search a fifth of its time.
    const value = force(this.request.memoryLimit ? disposableCopy(lazy) : lazy);
    if (!(value instanceof Attrs)) return;
    if (isDerivation(value)) return this.list(value, path);
    const { openLevels = 0, flat = false } = this.request;
    const invitation = flat ? undefined : value.get("recurseForDerivations");
    if (path.length > openLevels && (invitation === undefined || !forceBoolean(invitation))) return;
    // A copy would not be recognised if it contained itself.
    if (this.isSearch) this.machine.nix.stack.nested(() => this.enterSet(forceAttrs(lazy), path));
    else this.enter(value, path);
  }

  private list(derivation: Attrs, attributePath: readonly string[]): void {
    if (!this.isSearch) {
      if (this.listed.has(derivation)) return;
      this.listed.add(derivation);
    }
    this.found.push({ ...summarise(this.machine, derivation, this.request), attributePath });
  }

  /** Which of the members of a set or a list are for this walk. */
  private share(size: number, path: readonly string[]): [start: number, end: number] {
    const { shard } = this.request;
    return shard && path.length === 0 ? boundsOf(shard, size) : [0, size];
  }

  /** Counts the failures that this style of walk goes on after. */
  private skipping(work: () => void): void {
    try {
      work();
    } catch (thrown) {
      const error = toEvalError(thrown);
      const skips = this.isSearch
        ? !isFaultOfFirn(error)
        : this.request.style === "nix-env" && error.catchable;
      if (!skips) throw error;
      this.failures++;
    }
  }
}
