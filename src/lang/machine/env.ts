// The variables of a running expression.
import type { Lineage } from "../lineage.ts";
import type { Slots } from "../values/slots.ts";
import type { Lazy } from "../values/values.ts";

/** The index of a variable that is alone in its scope, and is therefore stored without an array. */
export const onlySlot = -1;

/** One scope. The resolver knows which kind of content each has. */
export class Env {
  static readonly root = new Env(undefined as never, null);
  /** That of the call whose body this scope is in. */
  declare readonly lineage: Lineage | undefined;

  constructor(
    readonly up: Env,
    public content: Lazy | Slots | undefined,
  ) {}
}

/** A class of its own, so that the millions of scopes without a lineage take no room for one. */
class EnvWithLineage extends Env {
  constructor(
    up: Env,
    content: Env["content"],
    override readonly lineage: Lineage,
  ) {
    super(up, content);
  }
}

/** The scope of a call or a file. */
export function bodyScope(up: Env, content: Env["content"], lineage: Lineage | undefined): Env {
  return lineage === undefined ? new Env(up, content) : new EnvWithLineage(up, content, lineage);
}

/** The scope of a `let`, a `rec` or a `with`. */
export function innerScope(up: Env, content: Env["content"]): Env {
  return bodyScope(up, content, up.lineage);
}

/** The scope that is `depth` levels out. */
export function ancestor(env: Env, depth: number): Env {
  for (; depth > 0; depth--) env = env.up;
  return env;
}
