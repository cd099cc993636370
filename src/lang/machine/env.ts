// The variables of a running expression.
import type { Slots } from "../values/slots.ts";
import type { Lazy } from "../values/values.ts";

/** The index of a variable that is alone in its scope, and is therefore stored without an array. */
export const onlySlot = -1;

/** One scope. The resolver knows which kind of content each has. */
export class Env {
  static readonly root = new Env(undefined as never, null);

  constructor(
    readonly up: Env,
    public content: Lazy | Slots | undefined,
  ) {}
}

/** The scope that is `depth` levels out. */
export function ancestor(env: Env, depth: number): Env {
  for (; depth > 0; depth--) env = env.up;
  return env;
}
