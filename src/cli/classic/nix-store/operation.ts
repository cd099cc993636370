// What each operation of nix-store is, and what several of them need.
import type { StorePath } from "../../../formats/store-path.ts";
import { requireInStore } from "../../../store/files/follow-links.ts";
import type { Store } from "../../../store/store.ts";
import { FirnError } from "../../../system/errors.ts";
import type { FlagValues } from "../../command.ts";
import type { Invocation } from "../../dispatch/invocation.ts";
import type { modifierFlags, nixStoreFlags, queryFlags } from "./flags.ts";

/** The arguments include those from `--stdin`. */
export type StoreInvocation = Invocation<{ paths: readonly string[] }, FlagValues<typeof nixStoreFlags>>;

export interface Operation {
  /** The flags that go with it, besides those that go with all. */
  readonly flags?: readonly (keyof typeof modifierFlags | keyof typeof queryFlags)[];
  /** Names each of its arguments, if it takes a fixed number. */
  readonly arguments?: readonly string[];
  run(invocation: StoreInvocation): Promise<number | void> | number | void;
}

/** Which one of some flags was given, if any. */
export function oneOf<Name extends string>(names: readonly Name[], { given }: Invocation): Name | undefined {
  const [first, second] = names.filter((name) => given.some((flag) => flag.name === name));
  if (second) throw new FirnError("usage", `--${first} and --${second} exclude each other`);
  return first;
}

/** The store, and the store path that each argument is, is in, or links to. */
export async function storeArguments({
  args,
  context,
  resources,
}: StoreInvocation): Promise<{ store: Store; paths: StorePath[] }> {
  const store = await resources.store();
  return { store, paths: args.paths.map((text) => requireInStore(text, store, context.cwd).path) };
}

export function printPaths(paths: Iterable<StorePath>, { directory }: Store, { output }: Invocation): void {
  output.lines([...paths].map((path) => directory.print(path)));
}
