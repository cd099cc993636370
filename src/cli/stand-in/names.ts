// Started under one of Nix's names, Firn stands in for Nix, and does what other tools' scripts expect of it.
import root from "../commands/index.ts";

/** The names of Nix's programs. */
export const nixNames = ["nix", ...Object.keys(root.commands).filter((name) => name.startsWith("nix-"))];
