// Where the names of a set were defined. Few are ever asked for, so a set only notes how to find out.
import { noPosition, type Position } from "../sources.ts";
import type { Shape } from "./shape.ts";
import type { Lazy } from "./values.ts";

export interface Definitions<Scope = unknown> {
  /** How many others stand behind it in a row, if any do. */
  readonly nesting?: number;
  /** The name must be one of the set's. */
  positionOf(name: string): Position;
  /** Makes the value for an empty slot, and evaluates nothing. The index is -1 in a large set that has no slots yet. */
  make?(scope: Scope, name: string, index: number): Lazy;
}

/** Definitions that can fill slots. */
export type Maker<Scope> = Required<Omit<Definitions<Scope>, "nesting">>;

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
  readonly nesting: number;

  constructor(
    private readonly left: Definitions,
    private readonly right: Definitions,
    private readonly rightShape: Shape,
  ) {
    this.nesting = 1 + Math.max(left.nesting ?? 0, right.nesting ?? 0);
  }

  positionOf(name: string): Position {
    return (this.rightShape.indexOf(name) >= 0 ? this.right : this.left).positionOf(name);
  }
}

class Borrowed implements Definitions {
  readonly nesting: number;

  constructor(private readonly source: Definitions) {
    this.nesting = 1 + (source.nesting ?? 0);
  }

  positionOf(name: string): Position {
    return this.source.positionOf(name);
  }
}

/** Without a limit, a loop that makes each set from the last would keep something of every step alive. */
const mostNesting = 16;

function limited(definitions: Merged | Borrowed, shape: Shape): Definitions {
  if (definitions.nesting <= mostNesting) return definitions;
  return new Positions(
    shape,
    shape.names.map((name) => definitions.positionOf(name)),
  );
}

/** The definitions of a part of a set in layers, which has the shape `part`. */
export function borrowed(source: Definitions, part: Shape): Definitions {
  return limited(new Borrowed(source), part);
}

/** The definitions of `left // right`, which has the shape `whole`. */
export function merged(left: Definitions, right: Definitions, rightShape: Shape, whole: Shape): Definitions {
  if (left === right || rightShape.names.length === whole.names.length) return right;
  return limited(new Merged(left, right, rightShape), whole);
}
