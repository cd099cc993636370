import type { Store } from "../../store/store.ts";
import { type Context, withSettings } from "../../system/context.ts";
import type { Assignment } from "../../system/settings/load.ts";
import type { Interrupts } from "./interrupts.ts";
import type { Output } from "../output/output.ts";
import type { Reporter } from "../output/reporters/reporter.ts";

/** One use of a flag. */
export interface GivenFlag {
  readonly name: string;
  readonly values: readonly string[];
}

/** One run of a command: what was typed, and what the command works with. */
export interface Invocation<Args = unknown, Flags = unknown> {
  readonly args: Args;
  readonly flags: Flags;
  /** Every flag in the order typed, for the few whose order matters. */
  readonly given: readonly GivenFlag[];
  /** The whole command line, without the program's name. */
  readonly words: readonly string[];
  /** The settings given on the command line. */
  readonly overrides: readonly Assignment[];
  readonly context: Context;
  readonly output: Output;
  /** Standard error, for a result that must stay off standard output. */
  readonly errorOutput: Output;
  /** Whether Firn was started under one of Nix's names. */
  readonly standsIn: boolean;
  readonly resources: Resources;
  readonly reporter: Reporter;
  readonly interrupts: Interrupts;
}

/** The same invocation, with its installables looked up in the store at `uri`, if that is given. */
export function withStore<T extends Invocation>(invocation: T, uri: string | undefined): T {
  if (uri === undefined) return invocation;
  const context = withSettings(invocation.context, { store: uri });
  return { ...invocation, context, resources: invocation.resources.use(new Resources(context)) };
}

interface Closeable {
  close(): Promise<void> | void;
}

/** What a command has opened. It is closed, last first, however the command ends. */
export class Resources {
  private readonly open: Closeable[] = [];
  private readonly stores = new Map<string, Promise<Store>>();

  constructor(private readonly context: Context) {}

  /** The user's store, or the one at `uri`. Each is opened once, when first asked for. */
  store(uri: string = this.context.settings.store): Promise<Store> {
    let store = this.stores.get(uri);
    if (!store) {
      store = import("../../store/open.ts").then(async ({ openStore }) =>
        this.use(await openStore(uri, this.context)),
      );
      this.stores.set(uri, store);
    }
    return store;
  }

  use<T extends Closeable>(resource: T): T {
    this.open.push(resource);
    return resource;
  }

  async close(): Promise<void> {
    this.stores.clear();
    for (const resource of this.open.splice(0).reverse()) await resource.close();
  }
}
