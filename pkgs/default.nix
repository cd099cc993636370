# Every tools/NAME.nix is the package NAME.
{ system }:
let
  inherit (builtins) attrNames concatMap functionArgs intersectAttrs listToAttrs match readDir;

  linkTree = import ./lib/build-env.nix { inherit system; };
  locks = import ./lib/locked-package.nix {
    inherit system;
    buildEnv = linkTree;
  };

  lib = rec {
    inherit (locks) lockedPackage;
    buildEnv = attrs: linkTree (attrs // { paths = import ./lib/together.nix attrs.paths; });
    mkShell = import ./lib/mk-shell.nix { inherit buildEnv; };
    npmPackage = import ./lib/npm-package.nix {
      inherit system lockedPackage;
      inherit (locks) fits;
      defaultNode = tools.node;
    };
  };

  callTool =
    name:
    let
      tool = import ./tools/${name}.nix;
    in
    tool (intersectAttrs (functionArgs tool) (tools // lib));

  stem = file: if match ".*\\.nix" file == null then [ ] else match "(.*)\\.nix" file;
  names = concatMap stem (attrNames (readDir ./tools));

  tools =
    listToAttrs (
      map (name: {
        inherit name;
        value = callTool name;
      }) names
    )
    // {
      nodejs = tools.node;
    };
in
{
  inherit lib;
  packages = tools;
}
