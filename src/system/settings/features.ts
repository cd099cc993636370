import { FirnError } from "../errors.ts";
import type { Settings } from "./declarations.ts";

/** The experimental features that Firn keeps behind a switch. Nix's other switches are accepted. */
export type Feature =
  | "ca-derivations"
  | "dynamic-derivations"
  | "fetch-closure"
  | "impure-derivations"
  | "parse-toml-timestamps"
  | "pipe-operators";

type Switches = Pick<Settings, "experimental-features">;

export function hasFeature(settings: Switches, feature: Feature): boolean {
  return settings["experimental-features"].includes(feature);
}

export function requireFeature(settings: Switches, feature: Feature): void {
  if (hasFeature(settings, feature)) return;
  throw new FirnError("feature-disabled", `the experimental feature '${feature}' is disabled`, {
    hint: `turn it on with '--extra-experimental-features ${feature}'`,
  });
}
