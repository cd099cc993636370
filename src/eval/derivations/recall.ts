// The derivations that earlier evaluations made, by the lineage of the call that made each. One that is recalled needs
// none of its attributes evaluated, and so none of its dependencies. cache/derivation-logs.ts keeps them.
import { derivationNameOf } from "../../formats/derivation/derivation.ts";
import type { InputHash } from "../../formats/derivation/modulo.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { EvalError } from "../../lang/errors.ts";
import type { Lineage } from "../../lang/lineage.ts";
import { thunkMark } from "../../lang/printers/literals.ts";
import type { Observer } from "../host/observer.ts";
import { type DerivationReport, mostLogged, type Remembered } from "../protocol.ts";
import type { MainThread } from "../worker/main-thread.ts";
import type { Instantiated } from "./derivations.ts";

type Fields = [
  history: string,
  drvPath: StorePath,
  outputs: [string, StorePath | null][],
  inputHash: InputHash,
];

export class Recall {
  hasRecalled = false;
  /** Whether the evaluation was ended where it might have gone otherwise had nothing been recalled. */
  hasGivenUp = false;
  private hasMade = false;
  private readonly known = new Map<string, string>();
  private made: DerivationReport["made"][number][] = [];
  private recalled: StorePath[] = [];

  constructor(
    private readonly observer: Observer,
    private readonly main: MainThread,
  ) {}

  learn(derivations: readonly Remembered[]): void {
    for (const [key, text] of derivations) this.known.set(key, text);
  }

  find(lineage: Lineage | undefined, name: string): Instantiated | undefined {
    const text = lineage && this.known.get(lineage.key);
    if (text === undefined) return undefined;
    const [history, drvPath, outputs, inputHash] = JSON.parse(text) as Fields;
    if (!this.main.history.beginsWith(history) || derivationNameOf(drvPath) !== name) return undefined;
    this.hasRecalled = true;
    this.recalled.push(drvPath);
    return { drvPath, outputs: new Map(outputs), inputHash };
  }

  /** Which of the observations so far it depends on is not known, so it is taken to depend on all. */
  note(lineage: Lineage | undefined, { drvPath, outputs, inputHash }: Instantiated): void {
    if (!this.main.isSkippable || this.known.size >= mostLogged.derivations) return;
    const after = this.observer.count;
    if (lineage) {
      const fields: Fields = [this.main.history.digest, drvPath, [...outputs], inputHash];
      const remembered = [lineage.key, JSON.stringify(fields)] as const;
      this.known.set(...remembered);
      this.made.push({ after, remembered });
    } else if (!this.hasMade) this.made.push({ after });
    this.hasMade = true;
  }

  /** A trace must not show a thunk that only recalling has left unevaluated. */
  checkTrace(text: string): void {
    if (this.hasRecalled && text.includes(thunkMark)) this.giveUp();
  }

  /** Pure evaluation may read a store object once it has made it, so a refusal depends on what has been evaluated. */
  checkRefusedObject(): void {
    this.main.isSkippable = false;
    if (this.hasRecalled) this.giveUp();
  }

  /** What happened since the last call. */
  take(): DerivationReport {
    const { made, recalled } = this;
    [this.made, this.recalled] = [[], []];
    return { made, recalled };
  }

  private giveUp(): never {
    this.hasGivenUp = true;
    throw new EvalError("interrupted", "interrupted");
  }
}
