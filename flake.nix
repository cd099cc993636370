{
  description = "A package manager that speaks Nix, with no root, daemon or installer";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixos-unstable";

  outputs =
    { self, nixpkgs }:
    let
      systems = [
        "aarch64-darwin"
        "aarch64-linux"
        "x86_64-darwin"
        "x86_64-linux"
      ];
      forAllSystems =
        f:
        builtins.listToAttrs (
          map (system: {
            name = system;
            value = f nixpkgs.legacyPackages.${system} self.packages.${system}.firn;
          }) systems
        );
    in
    {
      overlays.default = final: _: { firn = final.callPackage ./package.nix { }; };

      packages = forAllSystems (
        pkgs: firn: {
          firn = pkgs.callPackage ./package.nix { };
          default = firn;
        }
      );

      apps = forAllSystems (
        pkgs: firn: {
          default = {
            type = "app";
            program = pkgs.lib.getExe firn;
            meta = { inherit (firn.meta) description; };
          };
        }
      );

      devShells = forAllSystems (
        pkgs: _: {
          default = (pkgs.mkShell or pkgs.stdenv.mkDerivation) {
            name = "firn-shell";
            nativeBuildInputs = [
              pkgs.git
              pkgs.nodejs
            ];
          };
        }
      );
    };
}
