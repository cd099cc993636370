// What the evaluator's flake builtins need from this layer.
import type { FlakeService } from "../eval/locked-graph.ts";
import { isLocked } from "../fetch/input.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { showUrl } from "../system/http/urls.ts";
import { checkFollows } from "./lock/follows-and-overrides.ts";
import { toGraph } from "./for-evaluator.ts";
import { below, type FlakeLoader, type Place } from "./loader.ts";
import { createLoader } from "./lock/lock-flake.ts";
import type { LockOptions } from "./lock/options-and-result.ts";
import { computeLock } from "./lock/keep-or-update-inputs.ts";
import {
  parseFlakeReference,
  printFlakeReference,
  referenceFromAttributes,
  referenceToAttributes,
} from "./reference.ts";

/** Of the options, only the registry entries count. */
export async function flakeService(
  options: LockOptions,
  store: Store,
  context: Context,
): Promise<FlakeService> {
  const loader = await createLoader(options, store, context);
  return {
    parseReference: (text) => referenceToAttributes(parseFlakeReference(text, { events: context.events })),
    printReference: (attributes) => printFlakeReference(referenceFromAttributes(attributes)),
    resolve: async (input) => (await loader.registries.resolve({ input, dir: "" })).reference.input,
    async lock(target, { pure }) {
      const place =
        typeof target === "string"
          ? await findTarget(target, pure, loader)
          : below({ source: target.source, dir: "" }, target.directory);
      const flake = await loader.load(place);
      const lock = await computeLock(flake, loader.readLock(flake), { pure }, loader);
      checkFollows(lock, loader.nameOf(flake, "flake.nix"));
      return toGraph(flake, lock);
    },
  };
}

function findTarget(text: string, pure: boolean, loader: FlakeLoader): Promise<Place> {
  const reference = parseFlakeReference(text, { events: loader.context.events });
  if (!pure) return loader.find(reference);
  if (isLocked(reference.input)) return loader.fetch(reference, false);
  throw new FirnError(
    "access-forbidden",
    `cannot call 'getFlake' on the unlocked flake reference '${showUrl(text)}' in pure evaluation`,
    {
      hint: "add a rev or a narHash to it, or pass --impure",
    },
  );
}
