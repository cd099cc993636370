// Where the names of a set were defined. Few are ever asked for, so a set only notes how to find out.
import { noPosition, type Position } from "../sources.ts";
import type { Shape } from "./shape.ts";
import type { Lazy } from "./values.ts";

export interface Definitions<Scope = unknown> {
  /** The name must be one of the set's. */
  positionOf(name: string): Position;
  /** Makes the value for an empty slot, and evaluates nothing. The index is -1 in a large set that has no slots yet. */
  make?(scope: Scope, name: string, index: number): Lazy;
}

export const nowhere: Definitions = { positionOf: () => noPosition };

/** All names are defined at one place. */
export class OnePosition implements Definitions {
  constructor(private readonly position: Position) {}

  positionOf(): Position {
    return this.position;
  }
}

/** A position for each name of a shape. */
export class Positions implements Definitions {
  constructor(
    private readonly shape: Shape,
    private readonly positions: readonly Position[],
  ) {}

  positionOf(name: string): Position {
    return this.positions[this.shape.indexOf(name)]!;
  }
}

class Merged implements Definitions {
  readonly depth: number;

  constructor(
    private readonly left: Definitions,
    private readonly right: Definitions,
    private readonly rightShape: Shape,
  ) {
    this.depth = 1 + Math.max(depthOf(left), depthOf(right));
  }

  positionOf(name: string): Position {
    return (this.rightShape.indexOf(name) >= 0 ? this.right : this.left).positionOf(name);
  }
}

function depthOf(definitions: Definitions): number {
  return definitions instanceof Merged ? definitions.depth : 0;
}

/** Without a limit, a loop of updates would keep something of every step alive. */
const deepestMerge = 16;

/** The definitions of `left // right`, which has the shape `whole`. */
export function merged(left: Definitions, right: Definitions, rightShape: Shape, whole: Shape): Definitions {
  if (left === right || rightShape.names.length === whole.names.length) return right;
  const both = new Merged(left, right, rightShape);
  if (both.depth <= deepestMerge) return both;
  return new Positions(
    whole,
    whole.names.map((name) => both.positionOf(name)),
  );
}
