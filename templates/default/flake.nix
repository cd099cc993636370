{
  description = "A new project";

  inputs.nixpkgs.url = "https://channels.nixos.org/nixpkgs-unstable/nixexprs.tar.xz";

  outputs =
    { self, nixpkgs }:
    let
      systems = [
        "x86_64-linux"
        "aarch64-linux"
        "x86_64-darwin"
        "aarch64-darwin"
      ];
      forEachSystem = define: nixpkgs.lib.genAttrs systems (system: define nixpkgs.legacyPackages.${system});
    in
    {
      # What `firn build` builds and `firn run` runs.
      packages = forEachSystem (pkgs: {
        default = pkgs.hello;
      });

      # What `firn develop` puts on PATH.
      devShells = forEachSystem (pkgs: {
        default = pkgs.mkShell { packages = [ pkgs.git ]; };
      });
    };
}
