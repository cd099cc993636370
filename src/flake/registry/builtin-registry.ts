// The global registry that Firn comes with, so that naming a flake costs no download. It has the entries of
// Nix's public one, https://channels.nixos.org/flake-registry.json, as of June 2026.
import { splitWords } from "../../system/files/text-file.ts";
import { parseFlakeReference } from "../reference.ts";
import type { RegistryEntry } from "./registry-file.ts";

/** The value of `flake-registry` that selects it. */
export const builtinRegistryName = "builtin";

/** Flake ids and their URLs. */
export const builtinRegistry: Readonly<Record<string, string>> = {
  agda: "github:agda/agda",
  agenix: "github:ryantm/agenix",
  arion: "github:hercules-ci/arion",
  "blender-bin": "github:edolstra/nix-warez?dir=blender",
  bundlers: "github:NixOS/bundlers",
  cachix: "github:cachix/cachix",
  composable: "github:ComposableFi/composable",
  disko: "github:nix-community/disko",
  dreampkgs: "github:nix-community/dreampkgs",
  dwarffs: "github:edolstra/dwarffs",
  "emacs-overlay": "github:nix-community/emacs-overlay",
  fenix: "github:nix-community/fenix",
  "flake-parts": "github:hercules-ci/flake-parts",
  "flake-utils": "github:numtide/flake-utils",
  helix: "github:helix-editor/helix",
  "hercules-ci-agent": "github:hercules-ci/hercules-ci-agent",
  "hercules-ci-effects": "github:hercules-ci/hercules-ci-effects",
  "home-manager": "github:nix-community/home-manager",
  hydra: "github:NixOS/hydra",
  "mach-nix": "github:DavHau/mach-nix",
  ngipkgs: "github:ngi-nix/ngipkgs",
  nickel: "github:tweag/nickel",
  nix: "github:NixOS/nix",
  "nix-darwin": "github:nix-darwin/nix-darwin",
  "nix-serve": "github:edolstra/nix-serve",
  nixops: "github:NixOS/nixops",
  "nixos-anywhere": "github:nix-community/nixos-anywhere",
  "nixos-hardware": "github:NixOS/nixos-hardware",
  "nixos-homepage": "github:NixOS/nixos-homepage",
  "nixos-search": "github:NixOS/nixos-search",
  nixpkgs: "github:NixOS/nixpkgs/nixpkgs-unstable",
  nixvim: "github:nix-community/nixvim",
  nur: "github:nix-community/NUR",
  patchelf: "github:NixOS/patchelf",
  poetry2nix: "github:nix-community/poetry2nix",
  pridefetch: "github:SpyHoodle/pridefetch",
  "sops-nix": "github:Mic92/sops-nix",
  systems: "github:nix-systems/default",
  templates: "github:NixOS/templates",
};

/** These branches of nixpkgs come from their channels, which have no rate limit. Any other comes from GitHub. */
const channels = splitWords(`
  nixpkgs-unstable nixos-unstable nixos-unstable-small nixos-26.05 nixos-26.05-small nixpkgs-26.05-darwin
`);

/**
 * Ids that are also packages of nixpkgs. As a bare name or a search word each means that package, which the
 * public cache has, and not a flake that would be built from source.
 */
export const packageIds = splitWords(`
  agda arion cachix helix hercules-ci-agent hydra nickel nix-serve nixos-anywhere patchelf pridefetch
`);

export function builtinEntries(): RegistryEntry[] {
  const fromChannel = (channel: string, ref?: string): RegistryEntry => ({
    from: { type: "indirect", id: "nixpkgs", ...(ref && { ref }) },
    to: parseFlakeReference(`https://channels.nixos.org/${channel}/nixexprs.tar.xz`),
    exact: true,
  });
  return [
    fromChannel("nixpkgs-unstable"),
    ...channels.map((channel) => fromChannel(channel, channel)),
    ...Object.entries(builtinRegistry).map(([id, url]): RegistryEntry => ({
      from: { type: "indirect", id },
      to: parseFlakeReference(url),
    })),
  ];
}
