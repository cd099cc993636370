// The global registry that Firn comes with, so that naming a flake costs no download.

/** The value of `flake-registry` that selects it. */
export const builtinRegistryName = "builtin";

/** Flake ids and their URLs. */
export const builtinRegistry: Readonly<Record<string, string>> = {
  disko: "github:nix-community/disko",
  fenix: "github:nix-community/fenix",
  "flake-parts": "github:hercules-ci/flake-parts",
  "flake-utils": "github:numtide/flake-utils",
  "home-manager": "github:nix-community/home-manager",
  nix: "github:NixOS/nix",
  "nix-darwin": "github:nix-darwin/nix-darwin",
  "nixos-hardware": "github:NixOS/nixos-hardware",
  nixpkgs: "github:NixOS/nixpkgs/nixpkgs-unstable",
  nur: "github:nix-community/NUR",
  "sops-nix": "github:Mic92/sops-nix",
  systems: "github:nix-systems/default",
  templates: "github:NixOS/templates",
};
