import type { Context } from "../system/context.ts";
import type { Assignment } from "../system/settings/load.ts";
import type { Interrupts } from "./interrupts.ts";
import type { Output } from "./output.ts";
import type { Reporter } from "./reporters/reporter.ts";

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
  readonly resources: Resources;
  readonly reporter: Reporter;
  readonly interrupts: Interrupts;
}

interface Closeable {
  close(): Promise<void> | void;
}

/** What a command has opened. It is closed, last first, however the command ends. */
export class Resources {
  private readonly open: Closeable[] = [];

  use<T extends Closeable>(resource: T): T {
    this.open.push(resource);
    return resource;
  }

  async close(): Promise<void> {
    for (const resource of this.open.splice(0).reverse()) await resource.close();
  }
}
