import { setImmediate as nextTurn } from "node:timers/promises";
import type { StorePath } from "../formats/store-path.ts";
import type { Substituters, SubstitutionFailure } from "../store/substitution/substituters.ts";

/** Whether a build waits for a path, or only the user. */
export type Purpose = "input" | "target";

interface Batch {
  readonly paths: StorePath[];
  readonly failures: Promise<Map<StorePath, SubstitutionFailure>>;
}

/**
 * Joins the downloads that are asked for in one turn of the event loop, as a batch shares one sync and one
 * transaction. Inputs have batches of their own, so that builds do not wait for what they do not need.
 */
export class Downloads {
  private readonly gathering = new Map<Purpose, Batch>();

  constructor(private readonly substituters: Substituters) {}

  async fetch(path: StorePath, purpose: Purpose): Promise<SubstitutionFailure | undefined> {
    // What no cache offers may be built instead, and must not wait for a batch to learn that.
    if (!(await this.substituters.find(path))) return (await this.substituters.fetch([path])).get(path);
    const batch = this.gathering.get(purpose) ?? this.begin(purpose);
    batch.paths.push(path);
    return (await batch.failures).get(path);
  }

  private begin(purpose: Purpose): Batch {
    const paths: StorePath[] = [];
    const failures = nextTurn().then(() => {
      this.gathering.delete(purpose);
      return this.substituters.fetch(paths);
    });
    this.gathering.set(purpose, { paths, failures });
    return { paths, failures };
  }
}
