// A bundler is a function from a package or an app to a package that holds it in another form, such as an archive.
import { splitFragment } from "../flake/reference.ts";
import type { Installable, ValueInstallable } from "./installables/installable.ts";
import { lookUp, notProvided } from "./installables/lookup.ts";
import type { Resolver } from "./installables/parse-and-resolve.ts";
import { FirnError } from "../system/errors.ts";

/** What the bundler at `FLAKE#NAME` makes of an installable. */
export async function bundleOf(
  installable: Installable,
  bundler: string,
  resolver: Resolver,
): Promise<ValueInstallable> {
  if (installable.kind !== "value")
    throw new FirnError(
      "invalid-installable",
      `'${installable.text}' is a store path, and a bundler needs a package`,
    );
  const { reference, fragment = "" } = splitFragment(bundler);
  const found = await lookUp(
    await resolver.flake(reference),
    fragment,
    "bundler",
    resolver.workspace.context.settings,
  );
  if (!found.found) throw notProvided(reference, fragment, "bundler", found);
  const { value, origin } = installable;
  const subject = origin.kind === "expression" ? value.autoCall(origin.args) : value;
  return {
    ...found,
    kind: "value",
    text: `the bundle of ${installable.text}`,
    value: found.value.apply(subject),
  };
}
