// A request is resolved once: its answer stands for as long as the package is in the store.
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { hasCode } from "../system/errors.ts";
import type { Json } from "../system/text/json.ts";
import { mainSpecOf, type NpmLock, parseNpmLock } from "./lock.ts";
import { Notes } from "./notes.ts";
import { isInStore } from "./tree/fetch.ts";
import { newestLayout } from "./tree/recipe.ts";

export class Answers {
  private readonly notes: Notes;

  constructor(
    private readonly store: Store,
    private readonly context: Context,
  ) {
    this.notes = new Notes(store, context);
  }

  /** The standing answer to a question, or else what `resolve` gives. */
  async lockFor(question: Json, resolve: () => Promise<NpmLock>): Promise<NpmLock> {
    const { store, context } = this;
    const { offline, refresh, system } = context.settings;
    const noted = refresh && !offline ? undefined : this.read(question);
    if (noted && (offline || (await isInStore(mainSpecOf(noted, system), store, context)))) return noted;
    const lock = await resolve();
    this.write(question, lock);
    return lock;
  }

  write(question: Json, lock: NpmLock): void {
    this.notes.write({ layout: newestLayout, question }, lock);
  }

  private read(question: Json): NpmLock | undefined {
    try {
      return parseNpmLock(this.notes.read({ layout: newestLayout, question }), "a note");
    } catch (error) {
      if (hasCode(error, "invalid-lock-file")) return undefined;
      throw error;
    }
  }
}
