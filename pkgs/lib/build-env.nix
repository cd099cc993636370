# A derivation that links the files of `paths` into one tree. Every store can build it, with no shell.
{ system }:
{ paths, ... }@attrs:
derivation (
  removeAttrs attrs [ "paths" ]
  // {
    inherit system;
    builder = "builtin:buildenv";
    # For each path: whether it is active, its priority and its number of outputs.
    derivations = map (path: "true 5 1 ${path}") paths;
    manifest = "/dev/null";
    preferLocalBuild = true;
    allowSubstitutes = false;
  }
)
