// The compiled form of a source: its tree, laid out in one array of integers that the garbage collector
// never has to look at. A node is an operation, a position, and the fields that are listed here.
// Positions count from the start of the source, so the array suits any run that reads the same text.

/** The index of a node's first word. */
export type Address = number;

/** As an address or as the index of a constant, it stands for nothing. */
export const absent = 0;

export const enum Op {
  /** `Constant` */
  Constant,
  /** `Constant`: a list of constants. Unlike those, it is not a value until it is forced. */
  ConstantList,
  /** `PathLiteral` */
  Path,
  /** `Variable` */
  Variable,
  /** `Variable`, in a scope that is still being filled when the node is delayed. */
  LateVariable,
  /** `WithVariable` */
  WithVariable,
  /** `Select` */
  Select,
  /** `Child`: the subject and the name. */
  SelectComputed,
  /** `Sequence`: the subject, the names and the fallback. */
  SelectOr,
  /** `Sequence`: the subject and the names. */
  Has,
  /** `Lookup`: a fixed name in one of the two above. Read as a `Constant`, it is that name. */
  Name,
  /** `Inherited`. Its scope holds the sources of its set. */
  Inherited,
  /** `Lambda` */
  Lambda,
  /** `Sequence`: the callee and up to three arguments. */
  Call,
  /** `Members` */
  Attrs,
  RecursiveAttrs,
  /** `Members`: a recursive set with `__overrides`. */
  OverriddenAttrs,
  Let,
  /** `Child`: the value and the body. */
  LetOne,
  /** `Child`: the scope and the body. */
  With,
  /** `Child`: the condition and the two branches. */
  If,
  /** `Assert` */
  Assert,
  /** `Child` */
  Not,
  Equal,
  NotEqual,
  /** `Sequence` */
  List,
  And,
  Or,
  Implication,
  Sum,
  Concatenation,
  Update,
  Interpolation,
  /** `Sequence`, whose first part is the path's fixed start, as it was written. */
  PathInterpolation,
  CurrentPosition,
}

/** The first word is the operation, and above that the constant with the name that the node defines. */
export const operationBits = 8;
export const operationMask = 0xff;

export const enum Head {
  Position = 1,
  Size,
}

export const enum Constant {
  Value = Head.Size,
  Size,
}

export const enum PathLiteral {
  /** The constant with its text. A relative one starts from the folder of the source, wherever that is today. */
  Written = Head.Size,
  /** The constant that keeps the path once it is located. */
  Located,
  Size,
}

export const enum Variable {
  Depth = Head.Size,
  Slot,
  /** For a member of a `let` or `rec`, the field that holds its address. */
  Definition,
  Size,
}

export const enum Child {
  First = Head.Size,
  Second,
  Third,
}

export const enum Sequence {
  Count = Head.Size,
  Items,
}

export const enum Assert {
  Condition = Head.Size,
  Body,
  /** Where the condition's text starts and ends. */
  Start,
  End,
  Size,
}

/** A name, and where it was in the last shape that was asked for it. */
export const enum Lookup {
  Name = Head.Size,
  ShapeId,
  Index,
  Size,
}

export const enum Select {
  Subject = Lookup.Size,
  Size,
}

export const enum WithVariable {
  Depth = Lookup.Size,
  /** A constant `WithChain`. */
  Chain,
  Size,
}

export const enum Inherited {
  Source = Lookup.Size,
  Size,
}

export const enum Members {
  /** A `List` of what is inherited from, if anything is. */
  Sources = Head.Size,
  /** For a `let`, its body. For a set, its first `Dynamic` binding if it has any. */
  Rest,
  /** For a set, the constant that keeps what all sets from this node share, once that is made. */
  Literal,
  Count,
  /** The values. For a set, the names follow, and then their positions. */
  Items,
}

export const enum Lambda {
  /** The constant that keeps its `FunctionCode` once that is made. */
  Code = Head.Size,
  Body,
  Name,
  /** Only with a name. */
  BoundAt,
  Parameter,
  Pattern,
  Size,
}

// The rest are parts of nodes, and have no head.

export const enum Dynamic {
  Position,
  Name,
  Value,
  Next,
  Size,
}

export const enum Pattern {
  /** The shape of the last argument. */
  ShapeId,
  Ellipsis,
  Count,
  Formals,
}

export const enum Formal {
  Name,
  Position,
  Fallback,
  /** Where it was in the last argument. */
  Index,
  Size,
}
