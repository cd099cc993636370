// Keeps the derivations that were made from each file or flake, for evaluations that ask for something else of it.
//
// A log has observations and derivations in the order in which they came about. A derivation depends on nothing that
// follows it, so the log is good up to the first observation that no longer holds.
import type { EvaluatorOptions } from "../options.ts";
import { type DerivationReport, mostLogged, type Remembered } from "../protocol.ts";
import type { Term } from "../terms.ts";
import { Entries } from "./entries.ts";
import { digestOf, type Observation } from "./observations.ts";
import { digestOfTerm } from "./term-digest.ts";
import { countHolding, setupDigest } from "./validation.ts";

/** A derivation that had no lineage only shows how far the log must hold to be of any use. */
type Line = Observation | { readonly kind: "derivation"; readonly remembered?: Remembered };

interface Log {
  readonly key: string;
  /** The lines of earlier evaluations that still hold. */
  readonly held: readonly Line[];
  /** How much of the journal is to follow them. */
  end: number;
}

const mostBytes = 64 * 2 ** 20;

/** The logs that one thread uses. They are checked once, so the thread must not outlive a command. */
export class DerivationLogs {
  private readonly entries: Entries<readonly Line[]>;
  private readonly logs = new Map<string, Log>();
  /** Questions share thunks, so each log needs what was observed for all the earlier ones. */
  private journal: Line[] = [];
  /** What the derivations that the thread was given depend on, until it uses one. */
  private unclaimed: Observation[] = [];
  /** Lineages cost time and memory, and are of no use while the files that are read first keep changing. */
  private wantsLineages?: boolean;

  constructor(private readonly options: EvaluatorOptions) {
    this.entries = new Entries(options.context, "derivations", mostBytes);
  }

  /** What the thread must learn before a question about the term. Undefined if it is to do without lineages. */
  async read(term: Term): Promise<Remembered[] | undefined> {
    const source = sourceOf(term);
    if (this.logs.has(digestOfTerm(source))) return this.wantsLineages ? [] : undefined;
    const key = this.keyOf(source);
    const lines = this.entries.read(key)?.entry ?? [];
    const observations = lines.filter((line) => line.kind !== "derivation");
    const changed = observations[await countHolding(observations, this.options)];
    const held = toLastDerivation(changed ? lines.slice(0, lines.indexOf(changed)) : lines);
    this.logs.set(digestOfTerm(source), { key, held, end: 0 });
    this.wantsLineages ??= held.length > 0 || changed === undefined || changed.kind === "valid";
    if (!this.wantsLineages) return undefined;
    this.unclaimed = this.unclaimed.concat(
      held.filter((line) => line.kind !== "derivation" && line.kind !== "valid"),
    );
    return held.flatMap((line) => (line.kind === "derivation" && line.remembered ? [line.remembered] : []));
  }

  /**
   * Takes what the thread observed for a question, and the store paths that it needed. Gives the observations that the
   * answer depends on besides those, which the thread would have made had it recalled nothing.
   */
  note(
    term: Term,
    observed: readonly Observation[],
    needed: readonly Observation[],
    { made, recalled }: DerivationReport,
  ): Observation[] {
    if (recalled.length > 0) this.options.context.events.debug(`recalled ${recalled.length} derivations`);
    const inherited = recalled.length > 0 ? this.unclaimed.splice(0) : [];
    const journal = (this.journal = this.journal.concat(needed, inherited));
    let next = 0;
    for (const { after, remembered } of made) {
      while (next < after) journal.push(observed[next++]!);
      this.logs.get(digestOfTerm(sourceOf(term)))!.end = journal.push({ kind: "derivation", remembered });
    }
    while (next < observed.length) journal.push(observed[next++]!);
    return recalled.length > 0 ? [{ kind: "valid", paths: recalled }, ...inherited] : [];
  }

  write(): void {
    for (const { key, held, end } of this.logs.values()) {
      if (end === 0) continue;
      const lines = withoutRepeats(held.concat(this.journal.slice(0, end)));
      this.entries.write(key, toLastDerivation(withinLimits(lines)));
    }
  }

  /** The working folder means nothing to a pure flake, and people install from any. */
  private keyOf(source: Term): string {
    const { settings, cwd } = this.options.context;
    const isSelfContained = source.operation.kind === "flake" && settings["pure-eval"];
    return digestOf([setupDigest(this.options), isSelfContained ? null : cwd, digestOfTerm(source)]);
  }
}

/** The file, flake or expression that a term leads back to. */
function sourceOf(term: Term): Term {
  const operand = term.operands[term.operation.kind === "apply" ? 1 : 0];
  return operand ? sourceOf(operand) : term;
}

function toLastDerivation(lines: readonly Line[]): Line[] {
  return lines.slice(0, lines.findLastIndex(({ kind }) => kind === "derivation") + 1);
}

/** The first lines are kept, as they have what all packages need. */
function withinLimits(lines: readonly Line[]): readonly Line[] {
  const left: Record<keyof typeof mostLogged, number> = { ...mostLogged };
  const end = lines.findIndex(
    ({ kind }) => --left[kind === "derivation" ? "derivations" : "observations"] < 0,
  );
  return end < 0 ? lines : lines.slice(0, end);
}

/** Keeps the first of equal observations, and the last of the derivations with one lineage. */
function withoutRepeats(lines: readonly Line[]): Line[] {
  const kept = new Map<string | undefined, Line>();
  for (const line of lines) {
    const key = line.kind === "derivation" ? line.remembered?.[0] : JSON.stringify(line);
    if (line.kind === "derivation" && line.remembered) kept.delete(key);
    if (!kept.has(key)) kept.set(key, line);
  }
  return [...kept.values()];
}
