// The members of a large set, made only when they are looked at. Each stage of a package set has tens of
// thousands, and uses a few hundred.
import type { Shape } from "./shape.ts";
import type { Lazy } from "./values.ts";

/** A set with fewer names has no late members. */
export const lateMinimum = 512;

/** Fills the slots of all such members, also in the sets that `//` copies them to. */
export class LateMembers {
  /** A member is made once, since it equals itself even if it is a function. */
  private readonly made = new Map<string, Lazy>();

  /** `make` takes an index in `shape`. It evaluates nothing. */
  constructor(
    private readonly shape: Shape,
    private readonly make: (index: number) => Lazy,
  ) {}

  get(name: string): Lazy {
    let member = this.made.get(name);
    if (member === undefined) this.made.set(name, (member = this.make(this.shape.indexOf(name))));
    return member;
  }
}
