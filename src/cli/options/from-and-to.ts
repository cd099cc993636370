// The flags of commands that copy between two stores.
import type { Store } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import { defineFlags, type FlagValues } from "../command.ts";
import { type Invocation, withStore } from "../dispatch/invocation.ts";

export const copyEndFlags = defineFlags({
  from: { value: "uri", complete: "directory", description: "The store to copy from" },
  to: { value: "uri", complete: "directory", description: "The store to copy to" },
});

/** Opens both stores. `atSource` is the invocation with its installables looked up in the source. */
export async function openEnds<T extends Invocation<unknown, FlagValues<typeof copyEndFlags>>>(
  invocation: T,
): Promise<{ atSource: T; from: Store; to: Store }> {
  const { flags, resources } = invocation;
  if (flags.from === undefined && flags.to === undefined) {
    throw new FirnError("usage", "there is nowhere to copy from or to", {
      hint: "give --from, --to or both",
    });
  }
  const atSource = withStore(invocation, flags.from);
  return { atSource, from: await atSource.resources.store(), to: await resources.store(flags.to) };
}
