import type { Term } from "../terms.ts";
import { digestOf } from "./observations.ts";

const digests = new WeakMap<Term, string>();

/** The same for terms that say the same, in any process. */
export function digestOfTerm(term: Term): string {
  let digest = digests.get(term);
  if (digest === undefined)
    digests.set(term, (digest = digestOf([term.operation, term.operands.map(digestOfTerm)])));
  return digest;
}
